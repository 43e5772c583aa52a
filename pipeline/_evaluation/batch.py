"""A batch of solutions in evaluation, and what becomes of those that fail."""

import reprlib
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from operators import Space
from operators._arrays import Genes
from pipeline._evaluation.brake import Brake
from pipeline._evaluation.settings import Evaluation
from pipeline._evaluation.task import Failure, Measured

MAX_CRASHES = 3
"""Worker deaths after which a solution, rather than bad luck, is taken to be the cause."""

_SOLUTION = reprlib.Repr()
_SOLUTION.maxlist = _SOLUTION.maxdict = 100
_SOLUTION.maxstring = _SOLUTION.maxother = 200


class Job(NamedTuple):
    rows: slice
    failures: int = 0
    crashes: int = 0


class Batch:
    """Jobs for any number of workers to take, from threads or tasks. No two share a row."""

    def __init__(
        self, genes: Genes, rows_per_job: int, space: Space, settings: Evaluation, brake: Brake
    ) -> None:
        count = len(genes)
        self.genes = genes
        self.values = np.full(count, np.nan)
        self.violations = np.zeros(count)
        self.attempts = np.zeros(count, dtype=np.int64)
        self.errors: dict[int, Exception] = {}
        self.jobs = deque(Job(slice(at, at + rows_per_job)) for at in range(0, count, rows_per_job))
        self._space, self._settings, self._brake = space, settings, brake

    def take(self) -> Iterator[Job]:
        while not self._brake.engaged:
            try:
                yield self.jobs.popleft()
            except IndexError:
                return

    def report(self, job: Job, outcome: Measured | Failure) -> None:
        rows = job.rows
        self.attempts[rows] += 1
        if isinstance(outcome, Failure):
            self._fail(job, outcome)
        else:
            self.values[rows], self.violations[rows] = outcome
            self._brake.has_result = True

    def _fail(self, job: Job, failure: Failure) -> None:
        rows = range(len(self.genes))[job.rows]
        error, raises = failure.error, self._settings.on_error == "raise"
        if failure.crashed and job.crashes + 1 < MAX_CRASHES:
            self.jobs.appendleft(job._replace(crashes=job.crashes + 1))
        elif len(rows) > 1 and (self._settings.retries or not raises):
            # Row by row, so that the outcome does not depend on how the batch was divided.
            self.jobs.extendleft(Job(slice(row, row + 1)) for row in reversed(rows))
        elif job.failures < self._settings.retries:
            self.jobs.appendleft(job._replace(failures=job.failures + 1))
        else:
            shown = show(self._space, self.genes[rows[0]])
            subject = f"a batch of {len(rows)}, starting with " if len(rows) > 1 else ""
            error.add_note(f"while evaluating {subject}the solution {shown}")
            self.errors[rows[0]] = error
            self._brake.has_result = True
            if raises:
                self._brake.fail(error)


def show(space: Space, row: Genes) -> str:
    """One solution with all its digits, for a message."""
    solution = space.decode(row[None])[0]
    return _SOLUTION.repr(solution.tolist() if isinstance(solution, np.ndarray) else solution)
