"""The default replacement for several objectives."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices
from operators._contracts import Operator, Outcome
from operators._dominance import firsts, scaled, thinned
from operators._population import Population
from operators._validation import require_count

_MAX_COMPARED = 400
"""Comparing every pair of a larger front would take longer than the rest of a generation."""


@dataclass(frozen=True)
class FrontReplacement(Operator):
    """Keep the best distinct individuals, and thin a front that is too large by their margins.

    The chain breeds `elites` fewer children than the population holds.
    """

    ranks_several = True

    elites: int = 0

    def __post_init__(self) -> None:
        require_count("elites", self.elites, minimum=0)

    def __call__(self, outcome: Outcome, rng: Generator) -> Population:
        everyone = outcome.supers.join(outcome.offspring, outcome.population)
        first, size = firsts(everyone.genes), len(outcome.population)
        pool = everyone.take(first)
        front = pool.take(pool.front)
        if len(front) > size and not front.violations[0]:
            return front.take(_pruned(front.values.reshape(len(front), -1), size))
        # A small space may hold too few distinct solutions, and then repeats fill up.
        return pool.best(size).join(everyone.take(~first)).take(slice(size))


def _pruned(values: Floats, size: int) -> Indices:
    """What is left after dropping, one at a time, the row with the least margin over another."""
    if len(values) > _MAX_COMPARED:
        return thinned(values, size)
    points = scaled(values)
    table, kept = _margins(points), np.ones(len(values), dtype=bool)
    np.fill_diagonal(table, np.inf)
    least = table.min(axis=1)
    for _ in range(len(values) - size):
        row = least.argmin()
        freed = kept & (table[:, row] == least)
        table[:, row], kept[row] = np.inf, False
        least[freed], least[row] = table[freed].min(axis=1), np.inf
    return np.flatnonzero(kept)


def _margins(points: Floats) -> Floats:
    """For each point and rival, the length of the point's lead in the objectives where it is ahead.

    It is small both for a point that is crowded and for one that is nearly dominated.
    """
    squares = sum(np.maximum(column[:, None] - column, 0) ** 2 for column in points.T)
    margins: Floats = np.sqrt(squares)
    return margins
