"""What every executor provides."""

from typing import Protocol

from operators.engine import Genes
from pipeline._evaluation.task import Failure, Measured

POLL_SECONDS = 0.05
"""How often a thread that waits for another process looks whether the run was cancelled."""


class Worker(Protocol):
    """One worker, as the thread that drives it sees it."""

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        """Block until evaluated, or return None if a cancellation withdrew the call.

        An exception means that the worker itself is unusable, and ends the run.
        """

    def close(self) -> None:
        """Release what the run started."""
