"""Workers that are threads of this process."""

from collections.abc import Awaitable
from typing import Any

from anyio import from_thread

from operators.engine import Genes
from pipeline._evaluation.task import Failure, Measured, Task, awaited


class ThreadWorker:
    def __init__(self, task: Task) -> None:
        self._task = task

    def __call__(self, genes: Genes) -> Measured | Failure:
        return self._task(genes, await_on_loop)

    def close(self) -> None:
        """The thread is anyio's."""


def await_on_loop(value: Awaitable[Any]) -> Any:
    """From a worker thread, await `value` on the run's event loop."""
    try:
        return from_thread.run(awaited, value)
    except BaseException:
        # On asyncio a cancellation arrives here disguised as an ordinary exception.
        from_thread.check_cancelled()
        raise
