"""Tells every thread of a run to start nothing more. A thread cannot be cancelled from outside."""

import math
from time import monotonic, sleep

_EXPECTED_SECONDS = 1.0


class Interrupted(Exception):
    """The run ended because it was asked to, once its calls under way had returned."""


class Cancellation:
    def __init__(self) -> None:
        self.interrupted_at: float | None = None
        """Once set, the generation under way will not be finished."""
        self.abandoned = False
        """Set by an error or a cancellation: calls in flight are no longer wanted either."""
        self.error: BaseException | None = None
        self.deadline = math.inf
        self.has_result = False
        """The deadline waits for one evaluation, so that a run always has something to return."""

    @property
    def interrupted(self) -> bool:
        return self.interrupted_at is not None

    @property
    def stopping(self) -> bool:
        return self.interrupted_at is not None or (monotonic() >= self.deadline and self.has_result)

    def interrupt(self) -> None:
        """Let the calls in flight finish. It takes no lock, so a signal handler may call it."""
        self.interrupted_at = self.interrupted_at or monotonic()

    def expect(self) -> None:
        """Block for a moment, or until the run is interrupted."""
        until = monotonic() + _EXPECTED_SECONDS
        while not self.interrupted and monotonic() < until:
            sleep(0.01)

    def abandon(self, error: BaseException | None = None) -> None:
        """The first cause is the one that the run raises."""
        if not self.abandoned:
            self.error, self.abandoned = error, True
            self.interrupt()

    def raise_error(self) -> None:
        if self.error is not None:
            raise self.error
