"""A quadratic fitted to evaluated points, and the way to its top."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from operators._arrays import Floats, Indices

_MAX_EXCHANGES = 8


class Quadratic(NamedTuple):
    """The gradient at 0, and the size of the curvature along each column of `axes`."""

    slope: Floats
    bends: Floats
    axes: Floats

    @property
    def ascent(self) -> Floats:
        """The step from 0 to the top. Where the fit curves upward, it simply goes uphill."""
        step: Floats = self.axes @ (self.slope @ self.axes / self.bends)
        return step


def fit_quadratic(
    points: Floats, values: Floats, interacting: bool, weights: Floats | None = None
) -> Quadratic:
    """Least squares that favour the fitter points. Raises LinAlgError if they determine no fit.

    Without `interacting` it has no products of two different genes. `weights` multiply the
    errors, and by default rise with the rank.
    """
    count, size = points.shape
    first, second = _pairs(size, interacting)
    heights = values - values.max()
    heights /= -heights.min()
    terms = terms_of(points, interacting)
    if weights is None:
        weights = np.empty(count)
        weights[heights.argsort()] = np.arange(1, count + 1) / count + 0.05
    terms *= weights
    normal = terms @ terms.T
    normal.flat[:: len(normal) + 1] *= 1 + 1e-12
    coefficients = np.linalg.solve(normal, terms @ (heights * weights))
    if not np.isfinite(coefficients).all():
        raise np.linalg.LinAlgError("the samples determine no quadratic")
    slope, curvature = coefficients[1 : size + 1], np.zeros((size, size))
    curvature[first, second] = coefficients[size + 1 :]
    curvature = curvature + curvature.T
    bends, axes = np.linalg.eigh(curvature) if interacting else (curvature.diagonal(), np.eye(size))
    return Quadratic(slope, np.maximum(np.abs(bends), 1e-9 * np.abs(slope).max()), axes)


def terms_of(points: Floats, interacting: bool) -> Floats:
    """A row for each coefficient of a quadratic, and a column for each point."""
    columns, (first, second) = points.T, _pairs(points.shape[1], interacting)
    return np.concatenate([np.ones((1, len(points))), columns, columns[first] * columns[second]])


def term_count(size: int, interacting: bool) -> int:
    """How many coefficients a quadratic in `size` genes has."""
    return 1 + size + len(_pairs(size, interacting)[0])


@lru_cache(maxsize=8)
def _pairs(size: int, interacting: bool) -> tuple[Indices, Indices]:
    first, second = np.triu_indices(size) if interacting else np.diag_indices(size)
    return first, second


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
