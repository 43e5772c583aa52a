"""How far solutions stand out from a front."""

import numpy as np

from operators._arrays import Floats, Mask
from operators._dominance import scaled
from operators._population import Population

_MAX_RIVALS = 200


def objectives_of(population: Population) -> Floats:
    """The values with a column for each objective, even if there is only one."""
    return population.values if population.values.ndim > 1 else population.values[:, None]


def margins(points: Floats, rivals: Floats) -> Floats:
    """For each point and rival, the length of the point's lead in the objectives where it is ahead.

    It is small both for a point that is crowded and for one that is nearly dominated.
    """
    squares = np.zeros((len(points), len(rivals)))
    for own, other in zip(points.T, rivals.T, strict=True):
        lead = np.maximum(own[:, None] - other, 0)
        squares += lead * lead
    return np.sqrt(squares)


def successes(offspring: Population, population: Population) -> Mask:
    """The children that add to the front: at most a quarter, since any tiny step along it does."""
    if len(population) > _MAX_RIVALS:
        population = population.best(_MAX_RIVALS)
    won, front = offspring.surpasses(population), population.take(population.front)
    most = max(len(won) // 4, 1)
    if won.sum() <= most or not len(front) or front.violations[0] > 0:
        return won
    points = scaled(objectives_of(front.join(offspring.take(won))))
    leads = margins(points[len(front) :], points[: len(front)]).min(axis=1)
    won[np.flatnonzero(won)[np.argsort(-leads, kind="stable")[most:]]] = False
    return won
