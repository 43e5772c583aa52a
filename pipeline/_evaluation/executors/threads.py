"""Workers that are threads of this process."""

from operators.engine import Genes
from pipeline._evaluation.event_loop import await_on_loop
from pipeline._evaluation.task import Failure, Measured, Task


class ThreadWorker:
    def __init__(self, task: Task) -> None:
        self._task = task

    def __call__(self, genes: Genes) -> Measured | Failure:
        return self._task(genes, await_on_loop)

    def close(self) -> None:
        """The thread is anyio's."""
