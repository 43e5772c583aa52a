"""The default replacement for several objectives."""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices
from operators._contracts import Operator, Outcome
from operators._dominance import distinct, scaled, thinned
from operators._fronts.margins import margins, objectives_of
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
        first, size = distinct(everyone.genes), len(outcome.population)
        pool = everyone.take(first)
        front = pool.take(pool.front)
        if len(front) > size and not front.violations[0]:
            return front.take(_pruned(objectives_of(front), size))
        # A small space may hold too few distinct solutions, and then repeats fill up.
        return pool.best(size).join(everyone.take(~first)).take(slice(size))


def _pruned(values: Floats, size: int) -> Indices:
    """What is left after dropping, one at a time, the row with the least margin over another."""
    if len(values) > _MAX_COMPARED:
        return thinned(values, size)
    points = scaled(values)
    table, kept = margins(points, points), np.ones(len(values), dtype=bool)
    np.fill_diagonal(table, np.inf)
    # A margin only grows as rivals go, so it need not be renewed until it is the least.
    queue = sorted(zip(table.min(axis=1).tolist(), range(len(table)), strict=True))
    while len(queue) > size:
        margin, row = heapq.heappop(queue)
        if (renewed := table[row].min()) > margin:
            heapq.heappush(queue, (renewed, row))
        else:
            table[:, row], kept[row] = np.inf, False
    return np.flatnonzero(kept)
