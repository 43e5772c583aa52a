"""The two ways in."""

import os
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, ParamSpec, TypeVar

import anyio
from anyio.from_thread import start_blocking_portal

from pipeline._actors.messages import Actors
from pipeline._records.history import Progress
from pipeline._records.result import Result
from pipeline._run import Run
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop

_P = ParamSpec("_P")
_T = TypeVar("_T")


async def run_ga(
    problem: Problem,
    algorithm: Algorithm | None = None,
    *,
    stop: Stop | None = None,
    seed: int | None = None,
    initial: Any = None,
    evaluation: Evaluation | None = None,
    actors: Actors | None = None,
    on_generation: Callable[[Progress], Any] | None = None,
    log: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
    label: str | None = None,
) -> Result:
    """Search for the best solution of `problem`.

    Args:
        problem: The fitness function and its space.
        algorithm: The operators; by default `Algorithm.default(problem.space)`.
        stop: The limits; by default 20,000 evaluations.
        seed: Decides the run. Without one, a seed is drawn and reported in the result.
        initial: One solution or several, to put in the first population.
        evaluation: Workers, executor, timeout and what to do about failures.
        actors: Async functions that replace whole actors.
        on_generation: Called or awaited after each generation; returning True stops the run.
        log: A path, a text stream or a structlog logger for the run's JSON events.
        checkpoint: A path at which the run is saved as it goes.
        resume: Continue `checkpoint` if the file exists.
        progress: Show a progress bar.
        label: The run's name in its log. Reports group runs by it.
    """
    run = Run(
        problem,
        algorithm,
        stop=stop,
        seed=seed,
        initial=initial,
        evaluation=evaluation,
        actors=actors,
        on_generation=on_generation,
        log=log,
        checkpoint=checkpoint,
        resume=resume,
        progress=progress,
        label=label,
    )
    return await run.execute()


def blocking(function: Callable[_P, Awaitable[_T]], name: str, doc: str) -> Callable[_P, _T]:
    """A blocking form of an async function, with its signature."""

    def call(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        work = partial(function, *arguments, **keywords)
        if not _loop_is_running():
            return anyio.run(work)
        # Leaving the portal on Ctrl-C cancels the work and waits for it to finish.
        with start_blocking_portal() as portal:
            return portal.call(work)

    call.__name__ = call.__qualname__ = name
    call.__doc__ = doc
    call.__wrapped__ = function  # type: ignore[attr-defined]
    return call


def _loop_is_running() -> bool:
    try:
        anyio.current_time()
    except RuntimeError:
        return False
    return True


run_ga_sync = blocking(
    run_ga, "run_ga_sync", "`run_ga`, blocking. It also works where a loop runs, as in a notebook."
)
