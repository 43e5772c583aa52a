"""Tells every thread of a run to start nothing more."""

import math
from time import monotonic


class Brake:
    def __init__(self) -> None:
        self.halted = False
        """Set by an error or a cancellation: work in flight is no longer wanted either."""
        self.error: BaseException | None = None
        self.deadline = math.inf
        self.has_result = False
        """The deadline waits for one evaluation, so that a run always has something to return."""

    @property
    def engaged(self) -> bool:
        return self.halted or (monotonic() >= self.deadline and self.has_result)

    def fail(self, error: BaseException) -> None:
        if not self.halted:
            self.error, self.halted = error, True

    def raise_error(self) -> None:
        if self.error is not None:
            raise self.error
