"""A quadratic fitted to recent individuals, whose top is a mother worth trying."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from operators._arrays import Floats, Genes, Indices
from operators._continuous._box import Box
from operators._continuous._distribution import Distribution
from operators._continuous._stored import Stored
from operators._population import Population

MAX_MODELLED = 100
_MAX_INTERACTING = 20
"""A fit with all products of two genes costs the sixth power of their number."""
_MAX_REACH = 100
"""In typical steps of the mutation."""
_MAX_EXCHANGES = 8


@dataclass(frozen=True, eq=False)
class Samples(Stored):
    """The latest individuals with a finite fitness, newest first."""

    prefix = "samples."

    genes: Genes
    values: Floats

    def adding(self, population: Population, size: int) -> Samples:
        capacity = max(2 * _terms(size, size <= _MAX_INTERACTING), min(2 * len(population), 500))
        rows = population.order[:capacity]
        rows = rows[np.isfinite(population.values[rows])]
        return Samples(
            np.concatenate([population.genes[rows], self.genes[: capacity - len(rows)]]),
            np.concatenate([population.values[rows], self.values[: capacity - len(rows)]]),
        )

    def peaks(self, father: Genes, box: Box, shape: Distribution | None) -> Genes:
        """The model's top and a point on the way there; no rows if no model can be fitted.

        The fit is made in the coordinates of the mutation's `shape`, where it is well conditioned.
        """
        if len(self.values) > 1.1 * _terms(box.size, False):
            shape = shape or Distribution.round(father, box.size, 1.0, correlated=False)
            with suppress(np.linalg.LinAlgError):
                step = self._ascent(father, box, shape)
                length = math.sqrt(step @ step)
                if 0 < length < math.inf:
                    shares = np.array([[1], [min(0.5, math.sqrt(box.size) / length)]])
                    return box.moved(father, shape.coloured(shares * step))
        return self.genes[:0]

    def _ascent(self, father: Genes, box: Box, shape: Distribution) -> Floats:
        """The whitened step to the top; not finite if the samples determine none."""
        size, points = box.size, shape.whitened(box.steps(father, self.genes))
        unit = np.sqrt(np.vdot(points, points) / points.size)
        interacting = size <= _MAX_INTERACTING and len(points) > 1.1 * _terms(size, True)
        slope, curvature = _fit(points / unit, self.values, interacting)
        bends, axes = (
            np.linalg.eigh(curvature) if interacting else (curvature.diagonal(), np.eye(size))
        )
        # Where the model curves upward it has no top, and the step simply goes uphill.
        bends = np.maximum(np.abs(bends), 1e-9 * np.abs(slope).max())
        step: Floats = axes @ (slope @ axes / bends) * unit
        step *= np.minimum(1, _MAX_REACH * np.sqrt(size / (step @ step)))
        free, (lowest, highest) = shape.coloured(step), box.room(father)
        if not ((free < lowest) | (free > highest)).any():
            return step
        leeway = shape.coloured((axes / np.sqrt(bends)).T)
        return shape.whitened(confined(free, leeway.T @ leeway, lowest, highest))


def confined(top: Floats, inverse: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The best point within limits, of a quadratic with this `top` and inverse curvature."""
    point, sides = top, (top > highest) * 1 - (top < lowest)
    for _ in range(_MAX_EXCHANGES):
        held = np.flatnonzero(sides)
        pulls = np.linalg.solve(
            inverse[np.ix_(held, held)], (np.where(sides > 0, highest, lowest) - top)[held]
        )
        point = top + pulls @ inverse[held]
        following = (point > highest) * 1 - (point < lowest)
        # A bound can only push inward: one that would have to pull lets its gene go.
        following[held] = sides[held] * (pulls * sides[held] <= 0)
        if (following == sides).all():
            break
        sides = following
    return point


def _fit(points: Floats, values: Floats, interacting: bool) -> tuple[Floats, Floats]:
    """The gradient and the Hessian at 0, by least squares that favour the fitter points."""
    count, size = points.shape
    first, second = _pairs(size, interacting)
    heights = values - values.max()
    heights /= -heights.min()
    columns = points.T
    terms = np.concatenate([np.ones((1, count)), columns, columns[first] * columns[second]])
    weights = np.empty(count)
    weights[heights.argsort()] = np.arange(1, count + 1) / count + 0.05
    terms *= weights
    normal = terms @ terms.T
    normal.flat[:: len(normal) + 1] *= 1 + 1e-12
    coefficients = np.linalg.solve(normal, terms @ (heights * weights))
    if not np.isfinite(coefficients).all():
        raise np.linalg.LinAlgError("the samples determine no quadratic")
    curvature = np.zeros((size, size))
    curvature[first, second] = coefficients[size + 1 :]
    return coefficients[1 : size + 1], curvature + curvature.T


def _terms(size: int, interacting: bool) -> int:
    return 1 + size + len(_pairs(size, interacting)[0])


@lru_cache(maxsize=8)
def _pairs(size: int, interacting: bool) -> tuple[Indices, Indices]:
    first, second = np.triu_indices(size) if interacting else np.diag_indices(size)
    return first, second
