"""Workers on a `concurrent.futures.Executor` that the user owns."""

from concurrent.futures import Executor, wait

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.base import POLL_SECONDS
from pipeline._evaluation.task import Failure, Measured, Task


class FutureWorker:
    def __init__(self, task: Task, executor: Executor, cancellation: Cancellation) -> None:
        self._task, self._executor, self._cancellation = task, executor, cancellation

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        future = self._executor.submit(self._task, genes)
        while not future.done():
            if self._cancellation.stopping and future.cancel():
                return None
            wait([future], POLL_SECONDS)
        return future.result()

    def close(self) -> None:
        """The executor stays open for its owner."""
