"""Workers in this process, or on an executor that the user owns."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Executor, wait
from typing import Any, TypeVar

from anyio import from_thread

from operators.engine import Genes
from pipeline._evaluation.brake import Brake
from pipeline._evaluation.task import Failure, Measured, Task, awaited

POLL_SECONDS = 0.05
"""How often a thread that waits for another process looks at the brake."""

_T = TypeVar("_T")


class Caller(ABC):
    """One worker, as the thread that drives it sees it."""

    @abstractmethod
    def __call__(self, genes: Genes) -> Measured | Failure | None:
        """Block until evaluated, or return None if the brake withdrew the call.

        An exception means that the worker itself is unusable, and ends the run.
        """

    def close(self) -> None:  # noqa: B027 - most callers own nothing
        """Release what the run started."""


def on_loop(function: Callable[[Any], Coroutine[Any, Any, _T]], argument: Any) -> _T:
    """From a worker thread, await `function(argument)` on the run's event loop."""
    try:
        return from_thread.run(function, argument)
    except BaseException:
        # On asyncio a cancellation arrives here disguised as an ordinary exception.
        from_thread.check_cancelled()
        raise


def await_on_loop(value: Awaitable[Any]) -> Any:
    return on_loop(awaited, value)


class ThreadCaller(Caller):
    def __init__(self, task: Task) -> None:
        self._task = task

    def __call__(self, genes: Genes) -> Measured | Failure:
        return self._task(genes, await_on_loop)


class ExecutorCaller(Caller):
    def __init__(self, task: Task, executor: Executor, brake: Brake) -> None:
        self._task, self._executor, self._brake = task, executor, brake

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        future = self._executor.submit(self._task, genes)
        while not future.done():
            if self._brake.engaged and future.cancel():
                return None
            wait([future], POLL_SECONDS)
        return future.result()
