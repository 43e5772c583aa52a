"""Jobs that the user of a `Search` takes and answers, in place of a worker."""

import time
from collections import deque
from typing import Any

from pipeline._evaluation.evaluator import Evaluator
from pipeline._evaluation.jobs import Job
from pipeline._evaluation.task import Failure, Measured
from pipeline._records.measurement import Batch, Measurements, measurements_of
from pipeline._settings.returns import read_one


def is_asked(batch: Batch) -> bool:
    """A trial that was given out is stored without a value, and with the time as its seconds."""
    return batch.measured.values[0] is None


def untold_of(batches: list[Batch]) -> list[Batch]:
    told = {key for batch in batches if not is_asked(batch) for key in batch.keys}
    return [*{b.keys[0]: b for b in batches if is_asked(b) and b.keys[0] not in told}.values()]


class ByHand:
    """Used only while the run is paused."""

    def __init__(self, evaluator: Evaluator, next_number: int, stored: list[Batch]) -> None:
        self._evaluator, self._queue = evaluator, evaluator.queue
        self._ready: deque[Job] = deque()
        self.pending: dict[int, Batch] = {}
        given = [number + 1 for batch in stored for number in batch.numbers or ()]
        self.next_number = max([next_number, *given])
        evaluator.backlog.recover([batch for batch in stored if not is_asked(batch)])
        for batch in stored:
            self._queue.numbers.update(zip(batch.keys, batch.numbers or (), strict=False))
        for key in evaluator.backlog.rows:  # those of run_ga have no number yet
            if key not in self._queue.numbers:
                self._queue.numbers[key] = self._new_number()
        for batch in untold_of(stored):
            self._await(batch)

    def _new_number(self) -> int:
        self.next_number += 1
        return self.next_number - 1

    def give_out(self) -> Batch | None:
        """The next solution that has been bred, if there is one."""
        self._ready = self._ready or self._in_order()
        if not self._ready:
            return None
        job = self._ready.popleft()
        asked = Measurements.unscored(None, job.constraints or [()])._replace(seconds=[time.time()])
        batch = Batch(
            job.branch, job.generation, job.genes, job.keys, asked, None, [self._new_number()]
        )
        if journal := self._evaluator.outcomes.journal:
            journal.write(batch, urgent=True)
        self._await(batch)
        return batch

    def _in_order(self) -> deque[Job]:
        """The queue's jobs, the assisted branch's first, whichever branch was quicker."""
        jobs = {}
        while isinstance(job := self._queue.take(block=False), Job):
            jobs[job.keys[0]] = job
        requests = sorted(self._evaluator.requests, key=lambda each: each.branch != "assisted")
        first = [jobs.pop(key) for request in requests for key in request.keys if key in jobs]
        return deque([*first, *jobs.values()])

    def _await(self, batch: Batch) -> None:
        [key], [number] = batch.keys, batch.numbers or []
        self._queue.unfinished.add(key)
        self._queue.numbers[key], self.pending[number] = number, batch
        self._evaluator.backlog.add(batch.branch, batch.generation, batch.genes, batch.keys)

    def take_back(self, number: int, value: Any) -> None:
        """Record what the user found. An unreadable value raises, and changes nothing."""
        asked = self.pending[number]
        seconds = max(time.time() - asked.measured.seconds[0], 0.0)
        if isinstance(value, Exception):
            outcome: Measured | Failure = Failure(value, seconds=seconds)
        else:
            objectives = self._evaluator.objectives
            outcome = measurements_of(read_one(value, objectives), (), objectives, seconds)
        job = Job(
            asked.branch, asked.generation, asked.genes, asked.keys, asked.measured.constraints
        )
        job.numbers = [number]
        self._evaluator.outcomes.report(job, outcome)
        del self.pending[number]
