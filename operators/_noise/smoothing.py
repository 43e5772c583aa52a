"""Scores with less noise: each is drawn toward a polynomial fitted to many."""

import numpy as np

from operators._arrays import Floats
from operators._models.repeats import noise_share
from operators._population import Population

WINDOW = 1_200
"""How many of the latest evaluations are fitted."""
_REACH = 2.5
"""Rows count less beyond this many times the length of the search's steps."""
_MAX_TERMS = 200
_LATEST = 300
_PASSES = 3
_FREEDOM = 4
"""Of the Student's t distribution that residuals are taken to follow, so outliers count little."""


def smoothed(recent: Population, steps: Floats, labels: Floats, count: int) -> Floats:
    """The last `count` values of `recent`, smoothed.

    `steps` lead from the search's centre to each row's numbers, and are about 1 long for its
    latest draws. Whatever part of the residuals is more than noise stays in the values, so a
    function that no polynomial fits is left nearly as it is.
    """
    values, terms = recent.values, _terms(steps, labels)
    if terms is None or not np.ptp(values):
        return values[-count:]
    heights, unit = values - np.median(values[-count:]), np.ptp(values)
    # A polynomial's error grows with about the cube of the distance.
    nearness = 1 / (1 + (np.vecdot(steps, steps) / _REACH**2) ** 3)
    residuals = unit * _residuals(terms, heights / unit, nearness)
    latest = slice(-max(count, min(_LATEST, len(values) // 3)), None)
    share = noise_share(residuals[latest], recent.take(latest))
    smooth: Floats = values[-count:] - share * residuals[-count:]
    return smooth


def _terms(steps: Floats, labels: Floats) -> Floats | None:
    """The richest polynomial that the rows can carry. Cubes let an optimum be lopsided."""
    count, size = steps.shape
    room = min(count // 2, _MAX_TERMS) - 1 - 3 * size - labels.shape[1]
    if room < 0:
        return None
    first, second = np.triu_indices(size if size * (size - 1) // 2 <= room else 0, 1)
    squares, products = steps * steps, steps[:, first] * steps[:, second]
    return np.column_stack([np.ones(count), steps, squares, squares * steps, products, labels])


def _residuals(terms: Floats, heights: Floats, nearness: Floats) -> Floats:
    """Of least squares, reweighted so that each pass trusts the last one's outliers less."""
    weights = nearness
    for _ in range(_PASSES):
        weighted = terms.T * weights
        normal = weighted @ terms
        normal += np.diag(1e-8 * normal.diagonal() + 1e-9)
        residuals: Floats = heights - terms @ np.linalg.solve(normal, weighted @ heights)
        squares = nearness * residuals**2
        # The median of a squared normal deviate is 1 / 2.2 of its mean.
        weights = nearness / (1 + squares / (2.2 * np.median(squares) + 1e-200) / _FREEDOM)
    return residuals
