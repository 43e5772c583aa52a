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
    above zero. Feasible individuals rank first, by value; then the others, by violation; then NaN.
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
        value = self.values.item(self._top) if len(self) else math.nan
        return () if math.isnan(value) else (-self.violations.item(self._top), value)

    @cached_property
    def _top(self) -> int:
        """`order[0]`, without sorting where the highest value is feasible."""
        row = int(self.values.argmax())
        settled = not (self.violations.item(row) or math.isnan(self.values.item(row)))
        return row if settled else int(self.order[0])

    def beats(self, rivals: Population) -> Mask:
        """Whether each is strictly fitter than the rival in its row, or than a single rival."""
        ours, theirs = self._shortfalls, rivals._shortfalls
        wins: Mask = (ours < theirs) | ((ours == theirs) & (self.values > rivals.values))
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
        # NaN sorts last, so a failed individual falls behind every infeasible one.
        failed = np.isnan(self.values)
        return (
            np.where(failed, np.nan, self.violations)
            if np.count_nonzero(failed)
            else self.violations
        )


def nobody(space: Space) -> Population:
    """An empty population."""
    return Population(np.empty((0, space.size), space.dtype), np.empty(0), np.empty(0))
