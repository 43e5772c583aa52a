"""The one place where the outcome of an evaluation is known."""

import math
import operator
import reprlib

import numpy as np

from operators import Space
from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.jobs import Job, JobQueue
from pipeline._evaluation.task import Failure, Measured
from pipeline._records.measurement import Measurements
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem

MAX_CRASHES = 3
"""Worker deaths after which a solution, rather than bad luck, is taken to be the cause."""

_SOLUTION = reprlib.Repr()
_SOLUTION.maxlist = _SOLUTION.maxdict = 100
_SOLUTION.maxstring = _SOLUTION.maxother = 200


class Outcomes:
    """Decides whether a call is tried again, and passes on the measurements of one that is not."""

    def __init__(
        self, problem: Problem, settings: Evaluation, queue: JobQueue, cancellation: Cancellation
    ) -> None:
        self._problem, self._settings = problem, settings
        self._queue, self._cancellation = queue, cancellation
        self.last_error: Exception | None = None

    def report(self, job: Job, outcome: Measured | Failure | None) -> None:
        """Take a worker's answer, which is None if it withdrew the call or never made it."""
        if isinstance(outcome, Measured):
            count, values = len(job.keys), outcome.values
            self._finish(
                job,
                Measurements(
                    values if self._problem.maximize else list(map(operator.neg, values)),
                    outcome.violations or [0.0] * count,
                    [outcome.seconds / count] * count,
                    [job.retries] * count,
                    [None] * count,
                ),
            )
        elif outcome is not None:
            self._fail(job, outcome)
        elif job.failure is not None:
            self._finish(job, _unscored(len(job.keys), job.retries - 1, None))
        else:
            self._queue.finish(job.keys)

    def _fail(self, job: Job, failure: Failure) -> None:
        raises, job.failure = self._settings.on_error == "raise", failure
        job.crashes += failure.crashed
        if failure.crashed and job.crashes < MAX_CRASHES:
            again = [job]
        elif len(job.keys) > 1 and (self._settings.retries or not raises):
            # Row by row, so that the outcome does not depend on how the batch was divided.
            again = [
                Job(job.genes[row : row + 1], [key], job.retries, failure=failure)
                for row, key in enumerate(job.keys)
            ]
        else:
            job.errors += 1
            again = [job] if job.errors <= self._settings.retries else []
        for each in again:
            each.retries += 1
        if again:
            self._queue.put(again, first=True)
        else:
            self._give_up(job, failure.error)

    def _give_up(self, job: Job, error: Exception) -> None:
        count, self.last_error = len(job.keys), error
        subject = f"a batch of {count}, starting with " if count > 1 else ""
        shown = show(self._problem.space, job.genes[0])
        error.add_note(f"while evaluating {subject}the solution {shown}")
        if self._settings.on_error == "raise":
            self._cancellation.abandon(error)
        self._finish(job, _unscored(count, job.retries, f"{type(error).__name__}: {error}"))

    def _finish(self, job: Job, measured: Measurements) -> None:
        self._cancellation.has_result = True
        self._queue.finish(job.keys, measured.rows())


def _unscored(count: int, retries: int, error: str | None) -> Measurements:
    nothing, errors = [0.0] * count, [error, *[None] * (count - 1)]
    return Measurements([math.nan] * count, nothing, nothing, [retries] * count, errors)


def show(space: Space, row: Genes) -> str:
    """One solution with all its digits, for a message."""
    solution = space.decode(row[None])[0]
    return _SOLUTION.repr(solution.tolist() if isinstance(solution, np.ndarray) else solution)
