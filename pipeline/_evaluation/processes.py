"""Worker processes, on loky."""

import functools
import os
import pickle
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future, wait
from typing import Any

from operators._arrays import Genes
from pipeline._evaluation.brake import Brake
from pipeline._evaluation.callers import POLL_SECONDS, Caller
from pipeline._evaluation.task import Failure, Measured, Task, timed_out
from pipeline._extras import import_extra


def pack(task: Task, extra: str) -> bytes:
    """The task as bytes for other processes, lambdas and closures included."""
    cloudpickle = import_extra("cloudpickle", extra)
    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise TypeError(
            f"the fitness function cannot be sent to another process ({error}); open files, "
            "locks and connections inside the function, or use executor='thread'"
        ) from error


class ProcessCaller(Caller):
    """One process of the run's pool, started on first use and again after it dies.

    Each has a loky executor to itself: an executor that loses one process fails the calls of all
    its others, and cannot say which call was to blame.
    """

    def __init__(self, packed: bytes, timeout: float | None, brake: Brake) -> None:
        self._loky = import_extra("loky", "parallel")
        self._packed, self._timeout, self._brake = packed, timeout, brake
        self._executor: Any = None

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        try:
            if self._executor is None:
                self._executor = self._loky.ProcessPoolExecutor(
                    1, initializer=_install, initargs=(self._packed, os.getpid())
                )
                # Apart from the first call, so that imports do not count toward its timeout.
                loading = self._executor.submit(_load)
                if not self._finishes(loading, None):
                    return None
                loading.result()
            future: Future[Measured | Failure] = self._executor.submit(_evaluate, genes)
            if self._finishes(future, self._timeout):
                return future.result()
            return None if self._brake.halted else timed_out(self._timeout)
        except BrokenExecutor as death:
            self.close(kill=True)
            error = RuntimeError("the worker process died each time that it ran this evaluation")
            error.__cause__ = death
            return Failure(error, crashed=True)

    def _finishes(self, future: Future[Any], timeout: float | None) -> bool:
        deadline = time.monotonic() + (timeout or float("inf"))
        while not wait([future], max(min(POLL_SECONDS, deadline - time.monotonic()), 0)).done:
            # A call that is still queued must not be killed: loky would trip over its entry.
            if future.running() and (self._brake.halted or time.monotonic() >= deadline):
                self.close(kill=True)
                return False
        return True

    def close(self, kill: bool = False) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=True, kill_workers=kill)
            self._executor = None


_packed = b""
"""In a worker process: its task."""


def _install(packed: bytes, parent: int) -> None:
    global _packed
    _packed = packed
    # Ctrl-C reaches the whole process group, and what it means is for the run to decide.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A run that is killed outright cannot shut its workers down."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


@functools.cache
def _task() -> Task:
    task: Task = pickle.loads(_packed)
    return task


def _load() -> None:
    _task()


def _evaluate(genes: Genes) -> Measured | Failure:
    return _task()(genes)
