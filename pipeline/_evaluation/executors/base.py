"""What every executor provides."""

import threading
from typing import Protocol

from operators.engine import Genes
from pipeline._evaluation.task import Failure, Measured


def poll_seconds() -> float:
    """How long a thread waits for another process before it looks whether the run was cancelled.

    All the threads together look at most 1,000 times a second.
    """
    return max(0.05, threading.active_count() / 1000)


class Worker(Protocol):
    """One worker, as the thread that drives it sees it."""

    def __call__(self, genes: Genes, /) -> Measured | Failure | None:
        """Block until evaluated, or return None if a cancellation withdrew the call.

        An exception means that the worker itself is unusable, and ends the run.
        """

    def close(self) -> None:
        """Release what the run started."""
