"""A problem, and the meter through which every search evaluates it, ours included."""

from collections.abc import Callable
from dataclasses import dataclass
from time import process_time

import numpy as np

from operators import Space

CALLS_PER_EVALUATION = 3
"""Repeats are free. So many calls end a search that does little but repeat itself."""


def lowest(costs):
    return np.fmin.reduce(costs, initial=np.inf)


@dataclass(frozen=True)
class Task:
    """A cost to minimise. Its functions take a batch as a vectorized fitness function does."""

    space: Space
    cost: Callable
    constraints: Callable | None = None
    """Gives a list with each constraint's values."""
    tolerance: float = 0.0
    """How far above 0 a constraint may be in a solution that counts."""
    objectives: int = 1
    vectorized: bool = True
    """If not, the functions take one solution."""
    goal: float = -np.inf
    """A cost that ends the run."""
    score: Callable = lowest
    """Takes the costs of the evaluations so far, with infinity for infeasible solutions."""
    noise: Callable | None = None
    """Takes a generator and a count. With noise, only the solution that is returned is scored."""
    start: np.ndarray | None = None
    known: int = 0
    """Random points whose costs are given for nothing."""
    unit: int = 1
    """The evaluations in which its budgets are counted."""

    def costs(self, genes):
        return self._each(self.cost, genes)

    def limits(self, genes):
        if self.constraints is None:
            return np.empty((len(genes), 0))
        limits = self._each(self.constraints, genes)
        return limits.T if self.vectorized else limits

    def _each(self, function, genes):
        if self.vectorized:
            return np.asarray(function(self.space.columns(genes)), dtype=float)
        return np.array([function(solution) for solution in self.space.decode(genes)], dtype=float)


class Finished(Exception):
    """The budget is spent or the goal is reached."""


class Meter:
    """Counts each distinct solution once, or under noise each call."""

    def __init__(self, task, budget, seed):
        self.task, self.space, self.budget = task, task.space, budget
        self.costs, self.seconds = [], 0.0
        """Of the evaluations that were paid for, and the processor time that they took."""
        self.answer = None
        """Under noise, a search keeps the genes that it would return here."""
        self._paid, self._calls = set(), 0
        self._rng = np.random.default_rng([seed, 1])
        self.constraints = task.limits(self.space.sample(1, np.random.default_rng(0))).shape[1]

    def __call__(self, genes):
        """The costs of rows of genes, and a row of constraints for each."""
        started, genes = process_time(), np.asarray(genes).astype(self.space.dtype)
        try:
            costs, limits = self.observe(genes), self.task.limits(genes)
            feasible = (limits <= self.task.tolerance).all(axis=1)
            for row, cost, counts in zip(self.space.packed(genes), costs, feasible, strict=True):
                self._charge(row.tobytes(), cost if counts else np.full_like(cost, np.inf))
        finally:
            self.seconds += process_time() - started
        return costs, limits

    def one(self, genes):
        return self([genes])[0][0]

    def observe(self, genes):
        costs, noise = self.task.costs(genes), self.task.noise
        return costs + noise(self._rng, len(costs)) if noise else costs

    def _charge(self, key, cost):
        is_new = self.task.noise is not None or key not in self._paid
        self._calls += 1
        if len(self.costs) + is_new > self.budget or self._calls > self.most_calls:
            raise Finished
        if is_new:
            self._paid.add(key)
            self.costs.append(cost)
            if self.task.objectives == 1 and cost <= self.task.goal:
                raise Finished

    @property
    def most_calls(self):
        return CALLS_PER_EVALUATION * self.budget
