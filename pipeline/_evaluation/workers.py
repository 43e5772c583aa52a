"""The run's workers, which both branches share."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar

import anyio
from anyio import to_thread
from anyio.abc import TaskGroup

from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.base import Worker
from pipeline._evaluation.executors.cluster import DaskWorker
from pipeline._evaluation.executors.futures import FutureWorker
from pipeline._evaluation.executors.processes import ProcessWorker, pack
from pipeline._evaluation.executors.threads import ThreadWorker
from pipeline._evaluation.jobs import JobQueue
from pipeline._evaluation.outcomes import Outcomes
from pipeline._evaluation.task import Task
from pipeline._settings.evaluation import Evaluation, is_dask

_T = TypeVar("_T")


async def offload(function: Callable[..., _T], *arguments: Any) -> _T:
    """Run in a thread that does not count toward anyio's shared limit."""
    return await to_thread.run_sync(function, *arguments, limiter=anyio.CapacityLimiter(math.inf))


class Workers:
    """Takes jobs from the queue, at most `settings.workers` at once.

    An async function is served by tasks. Any other worker is driven by a thread of its own, which
    starts when there is first a job for it and stays until the run ends.
    """

    def __init__(
        self,
        task: Task,
        settings: Evaluation,
        queue: JobQueue,
        outcomes: Outcomes,
        cancellation: Cancellation,
    ) -> None:
        self._task, self._settings, self._queue = task, settings, queue
        self._outcomes, self._cancellation = outcomes, cancellation
        self._on_loop = settings.executor == "thread" and _is_async(task.fitness)
        if settings.timeout is not None and settings.executor == "thread" and not self._on_loop:
            raise ValueError(
                "timeout cannot stop a thread; use executor='process' or an `async def` fitness"
            )
        self._workers = _make_workers(task, settings, cancellation)
        self._started = 0
        self._tasks: TaskGroup | None = None

    def attach(self, tasks: TaskGroup) -> None:
        self._tasks = tasks

    def wake(self) -> None:
        """Start workers for the jobs in the queue. Call it from the loop or from a thread."""
        if self._on_loop or self._started < len(self._workers):
            self._queue.on_loop(self._start)

    def _start(self) -> None:
        wanted = min(len(self._workers), len(self._queue.unfinished))
        while self._tasks is not None and self._started < wanted:
            if self._on_loop:
                self._tasks.start_soon(self._serve_async)
            else:
                self._tasks.start_soon(offload, self._serve, self._workers[self._started])
            self._started += 1

    def _serve(self, worker: Worker) -> None:
        while job := self._queue.take(block=True):
            outcome = None
            try:
                outcome = None if self._cancellation.stopping else worker(job.genes)
            except BaseException as error:
                self._cancellation.abandon(error)
            self._outcomes.report(job, outcome)

    async def _serve_async(self) -> None:
        while job := self._queue.take(block=False):
            outcome = None
            try:
                if not self._cancellation.stopping:
                    outcome = await self._task.call_async(job.genes, self._settings.timeout)
            except BaseException as error:
                # Passes on a real cancellation. One that the function made up is its error.
                await anyio.lowlevel.checkpoint_if_cancelled()
                self._cancellation.abandon(error)
            finally:
                self._outcomes.report(job, outcome)
            # A function that never awaits would otherwise keep cancellation out.
            await anyio.lowlevel.checkpoint()
        self._started -= 1

    async def aclose(self) -> None:
        if self._settings.executor != "thread":
            with anyio.CancelScope(shield=True):
                async with anyio.create_task_group() as closing:
                    for worker in set(self._workers):
                        closing.start_soon(offload, worker.close)


def _make_workers(task: Task, settings: Evaluation, cancellation: Cancellation) -> list[Worker]:
    executor, count = settings.executor, settings.workers
    if executor == "thread":
        return [ThreadWorker(task)] * count
    if executor == "process":
        packed = pack(task, "parallel")
        return [ProcessWorker(packed, settings.timeout, cancellation) for _ in range(count)]
    if is_dask(executor):
        return [DaskWorker(pack(task, "dask"), executor, cancellation)] * count
    return [FutureWorker(task, executor, cancellation)] * count


def _is_async(function: Any) -> bool:
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(function.__call__)
