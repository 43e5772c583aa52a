"""A batch of solutions in evaluation, and what becomes of those that fail."""

import math
import reprlib
import threading
from collections import deque
from collections.abc import Iterator

import numpy as np

from operators import Space
from operators.engine import Genes
from pipeline._evaluation.brake import Brake
from pipeline._evaluation.settings import Evaluation
from pipeline._evaluation.task import Failure, Measured
from pipeline._problem import Problem

MAX_CRASHES = 3
"""Worker deaths after which a solution, rather than bad luck, is taken to be the cause."""

_SOLUTION = reprlib.Repr()
_SOLUTION.maxlist = _SOLUTION.maxdict = 100
_SOLUTION.maxstring = _SOLUTION.maxother = 200


UNSCORED = complex(math.nan, 0)


class Batch:
    """Jobs for any number of workers to take, from threads or tasks. A job is a slice of rows."""

    def __init__(
        self, genes: Genes, rows_per_job: int, problem: Problem, settings: Evaluation, brake: Brake
    ) -> None:
        count = len(genes)
        self.genes = genes
        self.results: list[complex | None] = [None] * count
        """Cache entries. None for a row that was never handed to the fitness function."""
        self.retries = 0
        self.errors: dict[int, Exception] = {}
        self.jobs = deque([slice(at, at + rows_per_job) for at in range(0, count, rows_per_job)])
        self._space, self._sign = problem.space, problem._sign
        self._settings, self._brake = settings, brake
        self._setbacks: dict[tuple[int, int, bool], int] = {}
        self._counting = threading.Lock()

    def take(self) -> Iterator[slice]:
        while not self._brake.engaged:
            try:
                yield self.jobs.popleft()
            except IndexError:
                return

    def report(self, job: slice, outcome: Measured | Failure) -> None:
        if self.results[job.start] is not None:
            with self._counting:
                self.retries += len(self.results[job])
        if isinstance(outcome, Failure):
            self.results[job] = [UNSCORED] * len(self.results[job])
            self._fail(job, outcome)
            return
        values, violations = outcome
        if isinstance(values, float):
            self.results[job.start] = complex(
                values * self._sign, violations[0] if violations else 0
            )
        else:
            entries = (values * self._sign).astype(complex)
            if violations:
                entries.imag = violations
            self.results[job] = entries.tolist()
        self._brake.has_result = True

    def _fail(self, job: slice, failure: Failure) -> None:
        rows = range(len(self.genes))[job]
        error, raises = failure.error, self._settings.on_error == "raise"
        if failure.crashed and self._count(job, crash=True) < MAX_CRASHES:
            self.jobs.appendleft(job)
        elif len(rows) > 1 and (self._settings.retries or not raises):
            # Row by row, so that the outcome does not depend on how the batch was divided.
            self.jobs.extendleft([slice(row, row + 1) for row in reversed(rows)])
        elif self._count(job, crash=False) <= self._settings.retries:
            self.jobs.appendleft(job)
        else:
            shown = show(self._space, self.genes[rows[0]])
            subject = f"a batch of {len(rows)}, starting with " if len(rows) > 1 else ""
            error.add_note(f"while evaluating {subject}the solution {shown}")
            self.errors[rows[0]] = error
            self._brake.has_result = True
            if raises:
                self._brake.fail(error)

    def _count(self, job: slice, crash: bool) -> int:
        key = job.start, job.stop, crash
        count = self._setbacks[key] = self._setbacks.get(key, 0) + 1
        return count


def show(space: Space, row: Genes) -> str:
    """One solution with all its digits, for a message."""
    solution = space.decode(row[None])[0]
    return _SOLUTION.repr(solution.tolist() if isinstance(solution, np.ndarray) else solution)
