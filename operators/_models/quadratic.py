"""A quadratic through the best evaluations: the shape of their valley, and the way to its top."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from operators._arrays import Floats, Indices

MAX_SEPARABLE = 100
_MAX_INTERACTING = 20
"""Columns. A fit with all products of two costs the sixth power of their number."""
_POINTS_A_TERM = 2
_MAX_BEND = 100
"""How much more or less than the median a direction may be found to curve, in one fit."""


class Curvature(NamedTuple):
    metric: Floats
    """Part of the way to the metric in which the valley is round."""
    ascent: Floats
    """The step from 0 to the top. Where the fit curves upward, it simply goes uphill."""
    root: Floats
    """At `ascent + step` the fit is lower by a multiple of the squared length of `step @ root`."""

    def ascent_within(self, lowest: Floats, highest: Floats) -> Floats:
        from scipy.optimize import lsq_linear

        if ((lowest <= self.ascent) & (self.ascent <= highest)).all():
            return self.ascent
        root = self.root / np.abs(self.root).max()
        return lsq_linear(root.T, self.ascent @ root, (lowest, highest), method="bvls").x


def points_for(size: int) -> int:
    """So many leave a choice of the fittest for the richest quadratic in `size` columns."""
    return 4 * _POINTS_A_TERM * term_count(size, size <= _MAX_INTERACTING)


def curvature(
    points: Floats, values: Floats, metric: Floats, separable: bool = False
) -> Curvature | None:
    """From a quadratic through the fittest points; None if they determine none.

    With `separable` it does without products of two columns, if those would be too many.
    Errors count in proportion to the distance below the best, so that a valley's steep walls do
    not drown the gentle slope along its floor, as they do in a Gaussian process.
    """
    size = points.shape[1]
    interacting = size <= _MAX_INTERACTING and len(values) >= term_count(size, True) + 2
    terms = term_count(size, interacting)
    if not (size and (interacting or separable)) or len(values) < terms + 2:
        return None
    rows = np.argsort(-values, kind="stable")[: _POINTS_A_TERM * terms]
    depths, whitening = values[rows[0]] - values[rows], whitening_of(metric)
    turned = points[rows] @ whitening
    if not (depths.any() and turned.any(axis=0).all()):
        return None
    unit, typical = np.abs(turned).max(), np.quantile(depths[depths > 0], 0.2)
    weights = typical / (depths + typical)
    try:
        slope, bends, axes = _fitted(turned / unit, -depths / depths.max(), weights, interacting)
    except np.linalg.LinAlgError:
        return None
    colouring = np.linalg.inv(whitening)
    ascent = axes @ (slope @ axes / bends) * unit @ colouring
    if not np.isfinite(ascent).all():
        return None
    relative = np.clip(bends / np.median(bends), 1 / _MAX_BEND, _MAX_BEND)
    rounding = whitening @ (axes * relative**0.25) @ axes.T @ colouring
    return Curvature(rounding @ metric, ascent, whitening @ (axes * bends**0.5))


def _fitted(
    points: Floats, heights: Floats, weights: Floats, interacting: bool
) -> tuple[Floats, Floats, Floats]:
    """The gradient at 0, the size of the curvature along each of its axes, and those as columns."""
    size, terms = points.shape[1], terms_of(points, interacting).T * weights
    normal = terms @ terms.T
    normal.flat[:: len(normal) + 1] *= 1 + 1e-12
    coefficients = np.asarray(np.linalg.solve(normal, terms @ (heights * weights)), float)
    slope, halves = coefficients[1 : size + 1], np.zeros((size, size))
    halves[_pairs(size, interacting)] = coefficients[size + 1 :]
    bends, axes = np.linalg.eigh(halves + halves.T)
    return slope, np.maximum(np.abs(bends), 1e-9 * np.abs(slope).max()), axes


def terms_of(points: Floats, interacting: bool) -> Floats:
    """A row for each point, and a column for each coefficient of a quadratic."""
    first, second = _pairs(points.shape[1], interacting)
    return np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])


def term_count(size: int, interacting: bool) -> int:
    return 1 + size + (size * (size + 1) // 2 if interacting else size)


def _pairs(size: int, interacting: bool) -> tuple[Indices, ...]:
    return np.triu_indices(size) if interacting else np.diag_indices(size)


def whitening_of(metric: Floats) -> Floats:
    """A square matrix that gives steps the same lengths as these rows of a metric do."""
    whitening: Floats = np.linalg.qr(metric.T).R.T
    return whitening
