"""Workers on a `concurrent.futures.Executor` that the user owns."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from typing import TypeVar

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.base import poll_seconds
from pipeline._evaluation.task import Failure, Measured, Task

_T = TypeVar("_T")


class FutureWorker:
    def __init__(self, task: Task, executor: Executor, cancellation: Cancellation) -> None:
        self._task, self._executor, self._cancellation = task, executor, cancellation

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        future = self._executor.submit(self._task, genes)
        return wait_for(future, lambda: self._cancellation.stopping)

    def close(self) -> None:
        """The executor stays open for its owner."""


def wait_for(future: Future[_T], unwanted: Callable[[], bool]) -> _T | None:
    """The result, or None if the call became `unwanted` before it began."""
    while not future.done():
        if unwanted() and future.cancel():
            return None
        wait([future], poll_seconds())
    return future.result()


def fulfil(future: Future[_T], function: Callable[[], _T]) -> None:
    try:
        if future.set_running_or_notify_cancel():
            future.set_result(function())
    except BaseException as error:
        if future.done():
            raise
        future.set_exception(error)
