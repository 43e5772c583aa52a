"""When a branch stops waiting for the solutions that it has submitted."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class Waiter:
    keys: list[bytes]
    wants_all: bool
    """Whether it waits for all its results, however short the queue."""
    wake: Callable[[], None]


class Pace:
    """Behind a barrier, a branch waits for all its results."""

    hurries = False
    """Whether a branch goes on once the queue is about to run dry."""
    on_demand = False
    """Whether a branch goes on only when a `Search` is asked for more."""
    reserve = -1.0

    def starved(self) -> None:
        """A worker found the queue empty."""

    def hurried(self) -> None:
        """The branches were sent on."""


class OnDemand(Pace):
    on_demand = True


class Prefetching(Pace):
    """Keeps enough jobs queued to last while the next generation is bred, and no more.

    A job that waits in the queue was bred without the results that come in meanwhile.
    """

    hurries = True

    def __init__(self, workers: int) -> None:
        self.reserve, self._most, self._starved = 0.0, workers, False

    def starved(self) -> None:
        self._starved = True

    def hurried(self) -> None:
        grown = min(1.5 * self.reserve + 1 + self._most / 16, self._most)
        self.reserve, self._starved = grown if self._starved else 0.95 * self.reserve, False


class Waiting:
    """The branches that wait. Its owner holds a lock around every use."""

    def __init__(self, pace: Pace, unfinished: set[bytes]) -> None:
        self.pace, self._unfinished = pace, unfinished
        self.waiters: list[Waiter] = []
        self.branches = 0

    @property
    def paused(self) -> bool:
        """Until then a branch is still breeding, and the merge would have to wait for it anyway."""
        return len(self.waiters) >= max(self.branches, 1)

    def ready(self, queued: int, demanded: bool, closed: bool) -> list[Waiter]:
        """Remove and return those who may go on."""
        if self.pace.on_demand and not (demanded or closed):
            return []
        hurry = demanded or (queued <= self.pace.reserve and self.paused)
        ready = [
            w for w in self.waiters if closed or self.is_over(w) or (hurry and not w.wants_all)
        ]
        if ready:
            self.waiters = [waiter for waiter in self.waiters if waiter not in ready]
            if hurry:
                self.pace.hurried()
        return ready

    def all_watch_unfinished(self) -> bool:
        for waiter in self.waiters:
            if not waiter.keys or waiter.keys[-1] not in self._unfinished:
                return False
        return True

    def is_over(self, waiter: Waiter) -> bool:
        # Jobs end roughly in order, so the last key is the one to watch.
        if waiter.keys and waiter.keys[-1] not in self._unfinished:
            waiter.keys = list(filter(self._unfinished.__contains__, waiter.keys))
        return not waiter.keys
