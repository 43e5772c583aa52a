"""The run's workers, which both branches share."""

import functools
import inspect
import math
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

import anyio
import numpy as np
from anyio import to_thread

from operators.engine import Genes
from pipeline._evaluation.batch import Batch, show
from pipeline._evaluation.brake import Brake
from pipeline._evaluation.callers import Caller, ExecutorCaller, ThreadCaller, await_on_loop
from pipeline._evaluation.cluster import DaskCaller
from pipeline._evaluation.desk import Desk
from pipeline._evaluation.processes import ProcessCaller, pack
from pipeline._evaluation.settings import Evaluation, is_dask
from pipeline._evaluation.task import Task
from pipeline._problem import Problem

_T = TypeVar("_T")


class Evaluator:
    """Runs batches on at most `workers` calls at once.

    A batch is drained by lanes, each of which holds one worker and takes jobs until none is left.
    Lanes are tasks for an async function and threads for everything else.
    """

    def __init__(self, problem: Problem, settings: Evaluation) -> None:
        self.problem, self._settings = problem, settings
        self.brake, self.desk = Brake(), Desk()
        self._task = Task(problem.fitness, problem.constraints, problem.space, problem.vectorized)
        self._on_loop = settings.executor == "thread" and _is_async(problem.fitness)
        if settings.timeout is not None and settings.executor == "thread" and not self._on_loop:
            raise ValueError(
                "timeout cannot stop a thread; use executor='process' or an `async def` fitness"
            )
        self.single_lane = settings.workers == 1 and not self._on_loop
        # The idle workers bound the calls, so threads need no limit, least of all the shared one.
        self._threads = anyio.CapacityLimiter(math.inf)
        self._async_workers = anyio.Semaphore(int(settings.workers), fast_acquire=True)
        self._repairing = threading.Lock()
        self._callers = self._make_callers()
        self._idle: SimpleQueue[Caller] = SimpleQueue()
        for caller in self._callers:
            self._idle.put(caller)

    def _make_callers(self) -> list[Caller]:
        executor, count = self._settings.executor, self._settings.workers
        if executor == "thread":
            return [ThreadCaller(self._task)] * count
        if executor == "process":
            packed = pack(self._task, "parallel")
            return [ProcessCaller(packed, self._settings.timeout, self.brake) for _ in range(count)]
        if is_dask(executor):
            return [DaskCaller(pack(self._task, "dask"), executor, self.brake)] * count
        return [ExecutorCaller(self._task, executor, self.brake)] * count

    async def aclose(self) -> None:
        if self._settings.executor != "thread":
            with anyio.CancelScope(shield=True):
                async with anyio.create_task_group() as closing:
                    for caller in set(self._callers):
                        closing.start_soon(self.offload, caller.close)

    async def offload(self, function: Callable[..., _T], *arguments: Any) -> _T:
        return await to_thread.run_sync(function, *arguments, limiter=self._threads)

    def batch(self, genes: Genes) -> Batch:
        share = math.ceil(len(genes) / self._settings.workers) if self.problem.vectorized else 1
        return Batch(genes, max(share, 1), self.problem, self._settings, self.brake)

    async def run(self, batch: Batch) -> None:
        async with anyio.create_task_group() as lanes:
            for _ in range(min(len(batch.jobs), self._settings.workers)):
                if self._on_loop:
                    lanes.start_soon(self._drain_async, batch)
                else:
                    lanes.start_soon(self.offload, self.drain, batch)

    def drain(self, batch: Batch) -> None:
        """One lane, on the calling thread. An error goes to the brake."""
        caller = self._idle.get()
        try:
            for job in batch.take():
                outcome = caller(batch.genes[job])
                if outcome is not None:
                    batch.report(job, outcome)
        except BaseException as error:
            self.brake.fail(error)
        finally:
            self._idle.put(caller)

    async def _drain_async(self, batch: Batch) -> None:
        async with self._async_workers:
            for job in batch.take():
                genes = batch.genes[job]
                try:
                    batch.report(job, await self._task.call_async(genes, self._settings.timeout))
                except BaseException as error:
                    # Passes on a real cancellation. One that the function made up is its error.
                    await anyio.lowlevel.checkpoint_if_cancelled()
                    self.brake.fail(error)
                # A function that never awaits would otherwise keep cancellation out.
                await anyio.lowlevel.checkpoint()

    def repaired(self, genes: Genes) -> Genes:
        """The genes after the problem's `repair`, which is never called twice at once."""
        repair, space = self.problem.repair, self.problem.space
        if repair is None:
            return genes
        repaired = genes.copy()
        void = space.void(genes)
        with self._repairing:
            for row in range(len(genes)) if void is None else np.flatnonzero(~void):
                if self.brake.halted:
                    break
                try:
                    mended = repair(space.decode(genes[row, None])[0])
                    if inspect.isawaitable(mended):
                        mended = await_on_loop(mended)
                    repaired[row] = self._encode_repaired(mended)
                except Exception as error:
                    error.add_note(f"while repairing the solution {show(space, genes[row])}")
                    raise
        return repaired

    def _encode_repaired(self, solution: Any) -> Genes:
        try:
            return self.problem.space.encode(solution)
        except ValueError as error:
            raise ValueError(f"repair must return a solution, but {error}") from None


def _is_async(function: Any) -> bool:
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(function.__call__)
