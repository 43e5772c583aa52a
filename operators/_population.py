"""Evaluated individuals, and the one place where they are ranked."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask, Scores
from operators._spaces.base import Space


@dataclass(frozen=True, eq=False)
class Population:
    """Individuals with their evaluations, in read-only arrays.

    `values` is the fitness, negated when minimising, so that higher is always better. It is NaN
    where an evaluation failed or the budget ran out. `violations` is the sum of the constraints
    above zero. Feasible individuals rank first, by value; then the others, by violation, even
    without a value; then those of which nothing is known.
    """

    genes: Genes
    values: Floats
    violations: Floats

    def __post_init__(self) -> None:
        for array in (self.genes, self.values, self.violations):
            array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Indices | Mask | slice | list[int]) -> Population:
        """The individuals in `rows`."""
        return Population(self.genes[rows], self.values[rows], self.violations[rows])

    def join(self, *others: Population) -> Population:
        """These individuals, followed by the others."""
        parts = (self, *others)
        return Population(
            np.concatenate([part.genes for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.violations for part in parts]),
        )

    def best(self, count: int = 1) -> Population:
        """The `count` fittest, best first."""
        if count != 1 or not len(self):
            return self.take(self.order[:count])
        row = slice(self._top, self._top + 1)
        return Population(self.genes[row].copy(), self.values[row], self.violations[row])

    def leads(self, rivals: Population) -> bool:
        """`beats` between the fittest of each side, at a fraction of its cost."""
        return self._standing() > rivals._standing()

    def _standing(self) -> tuple[float, ...]:
        if not len(self) or math.isnan(self._shortfalls.item(self._top)):
            return ()
        violation, value = self.violations.item(self._top), self.values.item(self._top)
        return (-violation,) if math.isnan(value) else (-violation, value)

    @cached_property
    def _top(self) -> int:
        """`order[0]`, without sorting where the highest value is feasible."""
        row = int(self.values.argmax())
        settled = not (self.violations.item(row) or math.isnan(self.values.item(row)))
        return row if settled else int(self.order[0])

    def beats(self, rivals: Population) -> Mask:
        """Whether each is strictly fitter than the rival in its row, or than a single rival."""
        ours, theirs = self._shortfalls, rivals._shortfalls
        fitter = ~(self.values <= rivals.values) & ~np.isnan(self.values)
        wins: Mask = (ours < theirs) | ((ours == theirs) & fitter)
        return wins | (np.isnan(theirs) & ~np.isnan(ours))

    @property
    def ranked(self) -> Mask:
        """Whether enough is known of each to tell how fit it is."""
        return ~np.isnan(self._shortfalls)

    @cached_property
    def order(self) -> Indices:
        """Rows from best to worst. Equals keep their order."""
        return np.lexsort((-self.values, self._shortfalls))

    @cached_property
    def scores(self) -> Scores:
        """One number each that orders as the ranking does: the values where that is enough."""
        if not np.count_nonzero(self._shortfalls):
            return self.values
        # Ranks, because a penalty added to a value near 1e12 would be rounded away.
        ranked = Population(self.genes[:, :0], self.values, self.violations).take(self.order[::-1])
        steps = ranked.take(slice(1, None)).beats(ranked.take(slice(None, -1)))
        scores = np.zeros(len(self))
        scores[self.order[-2::-1]] = steps.cumsum()
        return scores

    @cached_property
    def _shortfalls(self) -> Floats:
        failed = np.isnan(self.values)
        if not np.count_nonzero(failed):
            return self.violations
        # A function that fails where its constraints are broken is still guided by them. NaN
        # sorts last, so any other failure falls behind every infeasible individual.
        guided = (self.violations > 0) & (self.violations < np.inf)
        return np.where(failed & ~guided, np.nan, self.violations)


def nobody(space: Space) -> Population:
    """An empty population."""
    return Population(np.empty((0, space.size), space.dtype), np.empty(0), np.empty(0))
