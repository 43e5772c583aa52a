"""The shape of the valley that the best evaluations lie in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from operators._arrays import Floats
from operators._models.quadratic import fit_quadratic, term_count

_MAX_COLUMNS = 20
_POINTS_A_TERM = 2
_MAX_BEND = 100
"""How much more or less than the median a direction may be found to curve, in one fit."""


class Curvature(NamedTuple):
    metric: Floats
    """Part of the way to the metric in which the valley is round."""
    ascent: Floats
    """The step from 0 to the top of the quadratic."""


def curvature(points: Floats, values: Floats, metric: Floats) -> Curvature | None:
    """From a quadratic through the fittest points; None if there are too few or too many columns.

    Errors count in proportion to the distance below the best, so that a valley's steep walls do
    not drown the gentle slope along its floor, as they do in a Gaussian process.
    """
    size = points.shape[1]
    terms = term_count(size, interacting=True) if 0 < size <= _MAX_COLUMNS else np.inf
    if len(values) < terms + 2:
        return None
    rows = np.argsort(-values, kind="stable")[: int(_POINTS_A_TERM * terms)]
    depths, whitening = values[rows[0]] - values[rows], whitening_of(metric)
    turned = points[rows] @ whitening
    if not (depths.any() and turned.any(axis=0).all()):
        return None
    unit, typical = np.abs(turned).max(), np.quantile(depths[depths > 0], 0.2)
    try:
        fit = fit_quadratic(turned / unit, values[rows], True, typical / (depths + typical))
    except np.linalg.LinAlgError:
        return None
    if not fit.bends.all():
        return None
    bends = np.clip(fit.bends / np.median(fit.bends), 1 / _MAX_BEND, _MAX_BEND)
    colouring = np.linalg.inv(whitening)
    rounding = whitening @ (fit.axes * bends**0.25) @ fit.axes.T @ colouring
    return Curvature(rounding @ metric, fit.ascent * unit @ colouring)


def whitening_of(metric: Floats) -> Floats:
    """A square matrix that gives steps the same lengths as these rows of a metric do."""
    whitening: Floats = np.linalg.qr(metric.T).R.T
    return whitening
