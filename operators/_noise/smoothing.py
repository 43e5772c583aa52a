"""Scores with less noise: each is drawn toward a polynomial fitted to many."""

from typing import NamedTuple

import numpy as np

from operators._arrays import Floats
from operators._noise.repeats import noise_share
from operators._population import Population

WINDOW = 1_200
"""How many of the latest evaluations are fitted."""
FIRST_REACH = 4.0
_MAX_REACH = 100.0
_MAX_TERMS = 200
_LATEST = 300
_PASSES = 2
_FREEDOM = 4
"""Of the Student's t distribution that residuals are taken to follow, so outliers count little."""


class _Fit(NamedTuple):
    cost: float
    """The negative logarithm of the evidence."""
    reach: float
    residuals: Floats
    credence: Floats


def smoothed(
    recent: Population, steps: Floats, labels: Floats, count: int, reach: float
) -> tuple[Floats, float]:
    """The last `count` values of `recent`, smoothed, and the `reach` for the next call.

    `steps` lead from the search's centre to each row's numbers, and are about 1 long for its
    latest draws. Rows beyond `reach` count less. Whatever part of the residuals is more than noise
    stays in the values, so a function that no polynomial fits is left nearly as it is.
    """
    values, terms = recent.values, _terms(steps, labels)
    if terms is None or not np.ptp(values):
        return values[-count:], reach
    heights = values - np.median(values[-count:])
    heights, unit = heights / np.abs(heights).max(), np.abs(heights).max()
    distances = np.vecdot(steps, steps)
    credence = np.ones(len(heights))
    for _ in range(_PASSES):
        credence = _fitted(terms, heights, distances, reach, credence).credence
    reaches = max(reach * 0.75, 1), min(reach / 0.75, _MAX_REACH)
    fits = [_fitted(terms, heights, distances, each, credence) for each in reaches]
    fit = min(fits, key=lambda each: each.cost)

    latest = slice(-max(count, min(_LATEST, len(values) // 3)), None)
    share = noise_share(fit.residuals[latest], recent.take(latest))
    return values[-count:] - share * unit * fit.residuals[-count:], fit.reach


def _terms(steps: Floats, labels: Floats) -> Floats | None:
    """The richest polynomial that the rows can carry. Cubes let an optimum be lopsided."""
    count, size = steps.shape
    room = min(count // 2, _MAX_TERMS) - 1 - 3 * size - labels.shape[1]
    if room < 0:
        return None
    first, second = np.triu_indices(size if size * (size - 1) // 2 <= room else 0, 1)
    squares, products = steps * steps, steps[:, first] * steps[:, second]
    return np.column_stack([np.ones(count), steps, squares, squares * steps, products, labels])


def _fitted(
    terms: Floats, heights: Floats, distances: Floats, reach: float, credence: Floats
) -> _Fit:
    # A polynomial's error grows with about the cube of the distance.
    nearness = 1 / (1 + (distances / reach**2) ** 3)
    weighted = terms.T * (nearness * credence)
    normal = weighted @ terms
    normal += np.diag(1e-8 * normal.diagonal() + 1e-9)
    residuals = heights - terms @ np.linalg.solve(normal, weighted @ heights)
    squares = nearness * residuals**2
    variance = 2.2 * np.median(squares) + 1e-200
    surprises = 1 + squares / variance / _FREEDOM
    cost = (len(heights) - len(normal)) * np.log(variance) + np.linalg.slogdet(normal)[1]
    cost += ((_FREEDOM + 1) * np.log(surprises) - np.log(nearness)).sum()
    return _Fit(cost / 2, reach, residuals, 1 / surprises)
