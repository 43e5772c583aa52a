"""Breeding many children of a front, and choosing the few that are worth an evaluation."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices
from operators._contracts import Context
from operators._discrete.moves import neighbours
from operators._discrete.novelty import Prints, identities, unseen
from operators._fronts.forecast import Expected, Forecast
from operators._fronts.variation import crossed, leaders, varied
from operators._models.acquisition import log_expected_improvement
from operators._models.children import breed
from operators._models.coordinates import Coordinates

ROUNDS = 4
_CHILDREN = 150
"""In each round."""
_SHORTLIST = 200
_LEAST_FATHERS, _MOST_FATHERS = 4, 100
_MAX_PENDING = 200


def screened(
    count: int, forecast: Forecast, known: Prints, context: Context, rng: Generator
) -> Genes:
    """Up to `count` new solutions. The choice of each round fathers the next."""
    space, population, front = context.space, context.population, forecast.front
    if len(context.pending) and len(front):
        front = np.concatenate([front, forecast(context.pending[-_MAX_PENDING:]).means])
    rows = leaders(population, _LEAST_FATHERS, _MOST_FATHERS)
    fathers = mothers = population.genes[rows]
    pool = varied(crossed(rng.choice(rows, _CHILDREN), context, rng), context, rng).genes
    for _ in range(ROUNDS):
        pool = np.concatenate([pool, _children(fathers, mothers, forecast.coordinates, rng)])
        pool = pool[unseen(identities(pool, space), known)]
        if not len(pool):
            return pool
        expected = forecast(pool)
        promises = _promises(expected, front)
        best = np.argsort(-promises, kind="stable")[:_SHORTLIST]
        shortlist = Expected(*(part[best] for part in expected))
        fathers = pool[best[_chosen(shortlist, promises[best], max(count, _LEAST_FATHERS))]]
        pool = fathers
    return fathers[:count]


def _children(fathers: Genes, mothers: Genes, coordinates: Coordinates, rng: Generator) -> Genes:
    layout = coordinates.layout
    children = fathers[rng.integers(len(fathers), size=_CHILDREN)]
    # `breed` changes only the genes that can change alone.
    free = round(_CHILDREN * len(layout.free) / len(layout.movable))
    if free:
        spread = 0.3 * np.eye(len(coordinates.numbers))
        children[:free] = breed(coordinates, children[:free], mothers, spread, rng)
    if free < _CHILDREN:
        children[free:] = neighbours(children[free:], coordinates.space, rng)
    return children


def _promises(expected: Expected, front: Floats) -> Floats:
    """Each solution's promise against the member of the front that it leads least."""
    if not len(front):
        return expected.log_feasibility
    hopes = expected.means + expected.deviations
    leads = np.full((len(hopes), len(front)), -np.inf)
    for own, other in zip(hopes.T, front.T, strict=True):
        np.maximum(leads, own[:, None] - other, out=leads)
    return _promises_against(expected, front[leads.argmin(axis=1)])


def _promises_against(expected: Expected, rivals: Floats) -> Floats:
    """The logarithm of the largest expected lead in any objective, times the chance to count."""
    leads = log_expected_improvement(expected.means - rivals, expected.deviations, 0)
    promises: Floats = leads.max(axis=1) + expected.log_feasibility
    return promises


def _chosen(expected: Expected, promises: Floats, count: int) -> Indices:
    """The most promising in turn, each taken to have joined the front, so that they spread out."""
    rows = np.empty(min(count, len(promises)), dtype=np.intp)
    for turn in range(len(rows)):
        row = rows[turn] = promises.argmax()
        if expected.means.size:
            believed = expected.means[row] + expected.deviations[row] / 2
            promises = np.minimum(promises, _promises_against(expected, believed))
        promises[row] = -np.inf
    return rows
