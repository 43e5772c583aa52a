"""The queue between the branches, which wait for results, and the workers, which take jobs."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import anyio
from anyio import from_thread

from operators.engine import Genes
from pipeline._evaluation.task import Failure
from pipeline._records.measurement import Measurement


@dataclass(eq=False, slots=True)
class Job:
    """One call of the fitness function: one row, or many if it is vectorized."""

    genes: Genes
    keys: list[bytes]
    retries: int = 0
    """Earlier calls with these rows, of which `errors` raised and `crashes` killed their worker."""
    errors: int = 0
    crashes: int = 0
    failure: Failure | None = None


@dataclass(eq=False, slots=True)
class _Waiter:
    keys: list[bytes]
    wake: Callable[[], None]


class JobQueue:
    """Safe to use from the event loop and from any of its worker threads."""

    def __init__(self) -> None:
        self.results: dict[bytes, Measurement] = {}
        self.unfinished: set[bytes] = set()
        """The keys that are queued or being evaluated."""
        self._jobs: deque[Job] = deque()
        self._waiters: list[_Waiter] = []
        self._lock = threading.Lock()
        self._has_work = threading.Condition(self._lock)
        self._closed = False
        self._loop_thread = threading.get_ident()

    def __len__(self) -> int:
        return len(self._jobs)

    def put(self, jobs: list[Job], first: bool = False) -> None:
        with self._lock:
            for job in jobs:
                self.unfinished.update(job.keys)
            if first:
                self._jobs.extendleft(reversed(jobs))
            else:
                self._jobs.extend(jobs)
            self._has_work.notify(len(jobs))
        if self._closed:
            self.close()

    def take(self, block: bool) -> Job | None:
        """The next job. None once the queue is closed or, without `block`, empty."""
        with self._lock:
            while block and not self._jobs and not self._closed:
                self._has_work.wait()
            return self._jobs.popleft() if self._jobs else None

    def finish(self, keys: list[bytes], measurements: Iterable[Measurement] = ()) -> None:
        """End a job. Without measurements it is withdrawn, and its solutions stay unknown."""
        with self._lock:
            self.results.update(zip(keys, measurements, strict=False))
            self.unfinished.difference_update(keys)
            ready = [waiter for waiter in self._waiters if self._is_over(waiter)]
            for waiter in ready:
                self._waiters.remove(waiter)
        for waiter in ready:
            waiter.wake()

    def close(self) -> None:
        """Withdraw the jobs that no worker has taken, and let the workers go."""
        with self._lock:
            self._closed = True
            keys = [key for job in self._jobs for key in job.keys]
            self._jobs.clear()
            self._has_work.notify_all()
        self.finish(keys)

    async def wait(self, keys: list[bytes]) -> None:
        """Until none of `keys` is unfinished."""
        event = anyio.Event()
        if self._enlist(_Waiter(list(keys), partial(self.on_loop, event.set))):
            await event.wait()

    def wait_blocking(self, keys: list[bytes]) -> None:
        event = threading.Event()
        if self._enlist(_Waiter(list(keys), event.set)):
            event.wait()

    def on_loop(self, function: Callable[[], None]) -> None:
        if threading.get_ident() == self._loop_thread:
            function()
        else:
            from_thread.run_sync(function)

    def _enlist(self, waiter: _Waiter) -> bool:
        with self._lock:
            if self._is_over(waiter):
                return False
            self._waiters.append(waiter)
            return True

    def _is_over(self, waiter: _Waiter) -> bool:
        # Jobs end roughly in order, so the last key is the one to watch.
        while waiter.keys and waiter.keys[-1] not in self.unfinished:
            waiter.keys.pop()
        return not waiter.keys
