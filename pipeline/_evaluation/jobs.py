"""The queue between the branches, which wait for results, and the workers, which take jobs."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import anyio
from anyio import from_thread

from operators.engine import Genes
from pipeline._evaluation.task import Failure
from pipeline._records.measurement import Measurement
from pipeline._settings.returns import Constraints


@dataclass(eq=False, slots=True)
class Job:
    """One call of the fitness function: one row, or many if it is vectorized."""

    branch: str
    generation: int
    genes: Genes
    keys: list[bytes]
    constraints: Sequence[Constraints] = ()
    """For each row, if they were asked before the function."""
    retries: int = 0
    """Earlier calls with these rows, of which `errors` raised and `crashes` killed their worker."""
    errors: int = 0
    crashes: int = 0
    failure: Failure | None = None
    numbers: list[int] | None = None

    def part(self, rows: slice) -> "Job":
        genes, keys, constraints = self.genes[rows], self.keys[rows], self.constraints[rows]
        return Job(self.branch, self.generation, genes, keys, constraints, self.retries)


class Errand(NamedTuple):
    """Any other call of the user's functions, for a worker's thread to make."""

    function: Callable[[], Any]
    future: Future[Any]


@dataclass(eq=False, slots=True)
class _Waiter:
    keys: list[bytes]
    wake: Callable[[], None]


class JobQueue:
    """Safe to use from the event loop and from any of its worker threads."""

    def __init__(self) -> None:
        self.results: dict[bytes, Measurement] = {}
        """Until their generation is committed. Both branches read them, so neither pays twice."""
        self.unfinished: set[bytes] = set()
        """The keys that are queued or being evaluated."""
        self._jobs: deque[Job | Errand] = deque()
        self._waiters: list[_Waiter] = []
        self._lock = threading.Lock()
        self._has_work = threading.Condition(self._lock)
        self._closed = False
        self._loop_thread = threading.get_ident()

    def __len__(self) -> int:
        return len(self._jobs)

    def claim(self, keys: list[bytes], limit: float) -> list[int]:
        """The places of the keys without a job, until `limit` have one. `put` must follow."""
        with self._lock:
            unfinished, results = self.unfinished, self.results
            room = int(max(min(limit - len(unfinished) - len(results), len(keys)), 0))
            if unfinished.isdisjoint(keys) and results.keys().isdisjoint(keys):
                unfinished.update(keys[:room])
                return list(range(room))
            rows = [r for r, key in enumerate(keys) if key not in unfinished and key not in results]
            unfinished.update(keys[row] for row in rows[:room])
            return rows[:room]

    def put(self, jobs: Sequence[Job | Errand], first: bool = False) -> None:
        with self._lock:
            if first:
                self._jobs.extendleft(reversed(jobs))
            else:
                self._jobs.extend(jobs)
            self._has_work.notify(len(jobs))
        if self._closed:
            self.close()

    def take(self, block: bool) -> Job | Errand | None:
        """The next job. None once the queue is closed or, without `block`, empty."""
        with self._lock:
            while block and not self._jobs and not self._closed:
                self._has_work.wait()
            return self._jobs.popleft() if self._jobs else None

    def finish(self, keys: list[bytes]) -> None:
        """End a job. Unless it has `results` it is withdrawn, and its solutions stay unknown."""
        with self._lock:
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
            jobs, self._jobs = self._jobs, deque()
            self._has_work.notify_all()
        for job in jobs:
            if isinstance(job, Errand):
                job.future.cancel()
        self.finish([key for job in jobs if isinstance(job, Job) for key in job.keys])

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
