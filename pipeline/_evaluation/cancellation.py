"""Tells every thread of a run to start nothing more. A thread cannot be cancelled from outside."""

import math
from time import monotonic


class Cancellation:
    def __init__(self) -> None:
        self.abandoned = False
        """Set by an error or a cancellation: work in flight is no longer wanted either."""
        self.error: BaseException | None = None
        self.deadline = math.inf
        self.has_result = False
        """The deadline waits for one evaluation, so that a run always has something to return."""

    @property
    def stopping(self) -> bool:
        return self.abandoned or (monotonic() >= self.deadline and self.has_result)

    def abandon(self, error: BaseException | None = None) -> None:
        """The first cause is the one that the run raises."""
        if not self.abandoned:
            self.error, self.abandoned = error, True

    def raise_error(self) -> None:
        if self.error is not None:
            raise self.error
