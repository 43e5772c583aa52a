"""Constraints of the form `abs(h(x)) - tolerance`, whose fold no smooth model can follow.

The sign of `h` at each point is inferred as in phase retrieval: fit a polynomial to the signed
values, take its signs, and repeat. A fold counts only if it explains the values far better.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators._arrays import Floats, Mask
from operators._models.quadratic import term_count, terms_of

_NARROW = 1e-3
"""A constraint that never holds by more than this share of a typical breach may be an equality."""
_FIRST = 8
_SURPLUS = 3
"""Points beyond the polynomial's terms. With fewer, some signs fit any values."""
_POINTS_A_TERM = 2
_MAX_TERMS = 120
_STARTS, _ROUNDS = 100, 10
_MISFIT, _GAIN = 0.1, 0.4
"""The largest misfit, as a share of the values and of the misfit without a fold."""
_EXACT, _SMOOTH = 1e-4, 1e-2


@dataclass(frozen=True, eq=False)
class Equality:
    """A polynomial for `h`."""

    coefficients: Floats
    unit: float
    curved: bool

    def __call__(self, points: Floats) -> Floats:
        heights: Floats = _terms(points / self.unit, self.curved) @ self.coefficients
        return heights


def are_narrow(limits: Floats) -> Mask:
    """For each column of constraints, whether it is broken and at best barely met."""
    narrow = np.zeros(limits.shape[1], dtype=bool)
    for place, column in enumerate(limits.T):
        # The first values are of solutions that were not aimed at it.
        if len(first := column[column > 0][:_FIRST]):
            lowest = np.nanmin(column)
            narrow[place] = lowest != 0 and lowest > -_NARROW * np.median(first)
    return narrow


def unfolded(points: Floats, values: Floats) -> tuple[Equality | None, bool]:
    """From a constraint's values at points that come nearest first; None if it shows no fold.

    With whether the constraint is smooth, as an inequality is that barely holds anywhere.
    """
    size, found = points.shape[1], []
    for curved in (False, True):
        terms = term_count(size, True) if curved else size + 1
        if terms + _SURPLUS < len(values) and terms <= _MAX_TERMS:
            # Points that meet the constraint do not show which way it rises.
            wanted = np.arange(len(values)) < _POINTS_A_TERM * terms
            wanted[np.flatnonzero(values > 0)[: terms + _SURPLUS + 1]] = True
            found.append(_fitted(points[wanted], values[wanted], curved))
            if found[-1][0] < _EXACT:
                break
    misfit, equality = min(found, key=lambda each: each[0], default=(np.inf, None))
    return equality, equality is None and misfit < _SMOOTH


def _fitted(points: Floats, values: Floats, curved: bool) -> tuple[float, Equality | None]:
    """With its misfit."""
    unit = float(np.abs(points).max()) or 1.0
    terms, total = _terms(points / unit, curved), np.linalg.norm(values)
    hat = terms @ np.linalg.pinv(terms, rtol=1e-10)
    # Random polynomials give signs that are smooth already.
    signs = np.sign(hat @ np.random.default_rng(0).standard_normal((len(values), _STARTS)))
    for _ in range(_ROUNDS):
        signs = np.where(hat @ (signs * values[:, None]) < 0, -1.0, 1.0)
    signed = signs * values[:, None]
    misfits = np.linalg.norm(signed - hat @ signed, axis=0) / total
    best, folded = signs[:, misfits.argmin()], float(misfits.min())
    plain = float(np.linalg.norm(values - hat @ values) / total)
    # The nearest points count most, since no polynomial holds far away.
    reach = np.linalg.norm(points / unit, axis=1)
    weights = 1 / (reach + 0.1 * np.median(reach) + 1e-12) ** 2
    for _ in range(2):
        # The last term is the tolerance, on which the signs of the least values depend.
        design = np.column_stack([terms, -best])
        solved = np.linalg.lstsq(design * weights[:, None], best * values * weights, rcond=1e-10)[0]
        best = np.where(terms @ solved[:-1] < 0, -1.0, 1.0)
    if folded < min(_MISFIT, _GAIN * plain):
        return folded, Equality(solved[:-1], unit, curved)
    return plain, None


def _terms(points: Floats, curved: bool) -> Floats:
    return terms_of(points, True) if curved else np.column_stack([np.ones(len(points)), points])
