"""One call of the user's functions, in whichever thread or process makes it."""

from __future__ import annotations

import inspect
import pickle
import sys
import traceback
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import anyio

from operators import Space
from operators.engine import Genes
from pipeline._evaluation.returns import read_batch, read_fitness, read_violation


class Measured(NamedTuple):
    """The fitness and the violation of each row of a call. Without constraints there is none."""

    values: list[float]
    violations: list[float]
    seconds: float


@dataclass(frozen=True)
class Failure:
    """An evaluation that raised, timed out or, if `crashed`, took its worker with it."""

    error: Exception
    crashed: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Cross to another process with the traceback, whatever the exception is made of."""
        error = self.error
        pickler = sys.modules.get("cloudpickle", pickle)
        forms = []
        for form in (
            error,
            (type(error), error.args, vars(error)),
            (type(error), (str(error),), {}),
        ):
            try:
                forms.append(pickler.dumps(form))
            except Exception:
                continue
        text = "".join(traceback.format_exception(error))
        return _rebuild, (forms, f"{type(error).__name__}: {error}", text)


class WorkerTraceback(Exception):
    """Stands as the cause of an exception from another process, to show where it was raised."""


def _rebuild(forms: list[bytes], summary: str, text: str) -> Failure:
    error: Exception = RuntimeError(summary)
    for form in forms:
        try:
            loaded = pickle.loads(form)
            if isinstance(loaded, tuple):
                # Pickle calls __init__ with `args`, which many exceptions do not accept.
                kind, args, attributes = loaded
                loaded = kind.__new__(kind)
                loaded.args = args
                vars(loaded).update(attributes)
            error = loaded
            if f"{type(error).__name__}: {error}" == summary:
                break
        except Exception:
            continue
    error.__cause__ = WorkerTraceback(f"\n{text}")
    return Failure(error)


async def awaited(value: Any) -> Any:
    return await value if inspect.isawaitable(value) else value


def _await_alone(value: Awaitable[Any]) -> Any:
    return anyio.run(awaited, value)


@dataclass(frozen=True)
class Task:
    """The part of a problem that a worker needs. It takes one row, or many if `vectorized`."""

    fitness: Callable[[Any], Any]
    constraints: Callable[[Any], Any] | None
    space: Space
    vectorized: bool

    def __call__(
        self, genes: Genes, wait: Callable[[Awaitable[Any]], Any] = _await_alone
    ) -> Measured | Failure:
        """Evaluate, with `wait` for a function that turns out to be async, such as a lambda."""
        started = perf_counter()
        try:
            returned = self.fitness(self._argument(genes))
            values = self._read(
                wait(returned) if hasattr(returned, "__await__") else returned, genes
            )
            each = map(self.constraints, self.space.decode(genes)) if self.constraints else ()
            violations = [read_violation(wait(x) if inspect.isawaitable(x) else x) for x in each]
        except Exception as error:
            return Failure(error)
        return Measured(values, violations, perf_counter() - started)

    async def call_async(self, genes: Genes, timeout: float | None) -> Measured | Failure:
        started = perf_counter()
        with anyio.move_on_after(timeout):
            try:
                values = self._read(await self.fitness(self._argument(genes)), genes)
                each = map(self.constraints, self.space.decode(genes)) if self.constraints else ()
                violations = [read_violation(await awaited(returned)) for returned in each]
            except Exception as error:
                return Failure(error)
            return Measured(values, violations, perf_counter() - started)
        return timed_out(timeout)

    def _argument(self, genes: Genes) -> Any:
        return self.space.columns(genes) if self.vectorized else self.space.decode(genes)[0]

    def _read(self, returned: Any, genes: Genes) -> list[float]:
        if not self.vectorized:
            return [read_fitness(returned)]
        values: list[float] = read_batch(returned, len(genes)).tolist()
        return values


def timed_out(timeout: float | None) -> Failure:
    return Failure(TimeoutError(f"the fitness function took longer than timeout={timeout} seconds"))
