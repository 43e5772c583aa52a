"""The parts that evaluate for one run, put together."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from anyio.abc import TaskGroup

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.jobs import Job, JobQueue
from pipeline._evaluation.outcomes import Outcomes
from pipeline._evaluation.repair import repaired
from pipeline._evaluation.task import Task
from pipeline._evaluation.workers import Workers
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem


class Evaluator:
    def __init__(self, problem: Problem, settings: Evaluation) -> None:
        self.problem, self._settings = problem, settings
        self.cancellation, self.queue = Cancellation(), JobQueue()
        self.outcomes = Outcomes(problem, settings, self.queue, self.cancellation)
        task = Task(problem.fitness, problem.constraints, problem.space, problem.vectorized)
        self.workers = Workers(task, settings, self.queue, self.outcomes, self.cancellation)
        self._repairing = threading.Lock()

    @contextmanager
    def working_in(self, tasks: TaskGroup) -> Iterator[None]:
        """The workers run in `tasks`, which waits for their last calls once this block ends."""
        self.workers.attach(tasks)
        try:
            yield
        finally:
            self.queue.close()

    def repaired(self, genes: Genes) -> Genes:
        """Blocks, and never calls the problem's `repair` twice at once."""
        with self._repairing:
            return repaired(genes, self.problem, self.cancellation)

    def submit(self, genes: Genes, keys: list[bytes]) -> None:
        """Queue a job for each row or, if the function is vectorized, for each worker."""
        size = math.ceil(len(keys) / self._settings.workers) if self.problem.vectorized else 1
        parts = (slice(start, start + size) for start in range(0, len(keys), max(size, 1)))
        self.queue.put([Job(genes[part], keys[part]) for part in parts])
        self.workers.wake()
