"""Evaluated individuals, and the one place where they are ranked."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask, Scores
from operators._dominance import crowding, firsts, levels, nondominated
from operators._spaces.base import Space


@dataclass(frozen=True, eq=False)
class Population:
    """Individuals with their evaluations, in read-only arrays.

    `values` is the fitness, negated when minimising, so that higher is always better. It is NaN
    where an evaluation failed or the budget ran out. `violations` is the sum of the constraints
    above zero. Feasible individuals rank first, by value; then the others, by violation, even
    without a value; then those of which nothing is known.

    With several objectives `values` has a column for each, and a failed row is all NaN. Feasible
    individuals then rank by non-dominated sorting, and within a level by crowding distance.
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
        # An empty population need not know how many objectives there are.
        parts = [part for part in (self, *others) if len(part)] or [self]
        return Population(
            np.concatenate([part.genes for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.violations for part in parts]),
        )

    def best(self, count: int = 1) -> Population:
        """The `count` fittest, best first."""
        if count != 1 or not len(self) or self.values.ndim > 1:
            return self.take(self.order[:count])
        row = slice(self._top, self._top + 1)
        return Population(self.genes[row].copy(), self.values[row], self.violations[row])

    def leads(self, rivals: Population) -> bool:
        """Whether any of these `surpasses` the rivals; for one objective, at less cost."""
        if self.values.ndim > 1 or rivals.values.ndim > 1:
            return bool(self.surpasses(rivals).any())
        return self._top_key() > rivals._top_key()

    def _top_key(self) -> tuple[float, ...]:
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
        """Whether each is strictly fitter than the rival in its row, or than a single rival.

        With several objectives, fitter is better in one and worse in none.
        """
        ours, theirs = self._shortfalls, rivals._shortfalls
        fitter = ~(self.values <= rivals.values) & ~np.isnan(self.values)
        if fitter.ndim > 1:
            fitter = np.asarray(fitter.any(axis=1) & ~(self.values < rivals.values).any(axis=1))
        wins: Mask = (ours < theirs) | ((ours == theirs) & fitter)
        return wins | (np.isnan(theirs) & ~np.isnan(ours))

    @property
    def ranked(self) -> Mask:
        """Whether enough is known of each to tell how fit it is."""
        return ~np.isnan(self._shortfalls)

    def surpasses(self, rivals: Population) -> Mask:
        """Whether none of the rivals is as fit as each: so it would improve their best or front."""
        if not len(self) or not rivals.ranked.any():
            return self.ranked
        if self.values.ndim == 1:
            return self.beats(rivals.best())
        least = rivals.violations[rivals.ranked].min()
        closest = rivals.values[(rivals.violations == least) & ~np.isnan(rivals.values[:, 0])]
        novel = np.zeros((len(self), len(closest)), dtype=bool)
        for own, other in zip(self.values.T, np.ascontiguousarray(closest.T), strict=True):
            novel |= own[:, None] > other
        fitter = novel.all(axis=1) & ~self._valueless
        ahead: Mask = (self._shortfalls < least) | ((self._shortfalls == least) & fitter)
        return ahead

    @cached_property
    def front(self) -> Indices:
        """The rows that no other `beats`, failures apart. They are feasible if any row is."""
        rows = np.flatnonzero(self._shortfalls == np.fmin.reduce(self._shortfalls, initial=np.inf))
        valued = rows[~self._valueless[rows]]
        if not len(valued):
            return rows
        return valued[nondominated(self.values[valued].reshape(len(valued), -1))]

    @cached_property
    def order(self) -> Indices:
        """Rows from best to worst. Equals keep their order."""
        if self.values.ndim > 1:
            return np.lexsort(self._keys)
        return np.lexsort((-self.values, self._shortfalls))

    @cached_property
    def _keys(self) -> Floats:
        """What several objectives sort by, lowest first and the last row before the others."""
        keys = np.full((3, len(self)), np.inf)
        for group in (self.violations == 0, self.violations > 0):
            rows = np.flatnonzero(group & ~self._valueless)
            if len(rows):
                level = levels(self.values[rows])
                keys[:2, rows] = -crowding(self.values[rows], level), level
        keys[2] = np.unique(self._shortfalls, return_inverse=True)[1]
        return keys

    @cached_property
    def scores(self) -> Scores:
        """One number each that orders as the ranking does: the values where that is enough."""
        if self.values.ndim > 1:
            rising, scores = self.order[::-1], np.zeros(len(self))
            keys = self._keys[:, rising]
            scores[rising[1:]] = (keys[:, 1:] != keys[:, :-1]).any(axis=0).cumsum()
            return scores
        if not np.count_nonzero(self._shortfalls):
            return self.values
        # Ranks, because a penalty added to a value near 1e12 would be rounded away.
        ranked = bare(self).take(self.order[::-1])
        steps = ranked.take(slice(1, None)).beats(ranked.take(slice(None, -1)))
        scores = np.zeros(len(self))
        scores[self.order[-2::-1]] = steps.cumsum()
        return scores

    @property
    def _valueless(self) -> Mask:
        return np.isnan(self.values if self.values.ndim == 1 else self.values[:, 0])

    @cached_property
    def _shortfalls(self) -> Floats:
        failed = self._valueless
        if not np.count_nonzero(failed):
            return self.violations
        # A function that fails where its constraints are broken is still guided by them. NaN
        # sorts last, so any other failure falls behind every infeasible individual.
        guided = (self.violations > 0) & (self.violations < np.inf)
        return np.where(failed & ~guided, np.nan, self.violations)


def nobody(space: Space, objectives: int = 1) -> Population:
    """An empty population."""
    values = np.empty((0, objectives) if objectives > 1 else 0)
    return Population(np.empty((0, space.size), space.dtype), values, np.empty(0))


def bare(population: Population) -> Population:
    """Without the genes, which would be costly to copy just for a ranking."""
    return Population(population.genes[:, :0], population.values, population.violations)


def distinct(population: Population, space: Space) -> Population:
    """The first of each solution, in their order."""
    return population.take(firsts(space.packed(population.genes)))


def rank_key(population: Population, row: int = 0) -> Floats:
    """What ranks one individual, in a form that the state can hold."""
    return np.array([population.values[row], population.violations[row]])


def ranked_by(key: Floats) -> Population:
    """An individual without genes that ranks as `key` says."""
    return Population(np.empty((1, 0)), key[:1], key[1:])
