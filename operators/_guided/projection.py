"""Moves the reals of candidates onto their constraints, by the method of Gauss and Newton."""

from collections.abc import Callable

import numpy as np

from operators._arrays import Floats, Genes
from operators._models.encoding import Encoding

_ROUNDS = 8
_PROBE = 1e-8
"""The step of a finite difference, in shares of the range."""
_OVERSHOOT = 1e-6, 1e-13
"""How far inside to aim: a share of the violation, and a step. Rounding decides on the edge."""


def projected(genes: Genes, limits_of: Callable[[Genes], Floats], encoding: Encoding) -> Genes:
    """Each row moved to where no column of `limits_of` is above 0, or as near as it gets."""
    reals = np.flatnonzero(encoding.layout.real[encoding.numbers])
    if not (len(genes) and len(reals)):
        return genes
    genes, limits = genes.copy(), limits_of(genes)
    # A constraint that has been mended keeps its slope, so that mending another respects it.
    slopes = np.zeros((*limits.shape, len(reals)))
    for _ in range(_ROUNDS):
        rows = np.flatnonzero((limits > 0).any(axis=1) & np.isfinite(limits).all(axis=1))
        if not len(rows):
            break
        own, broken = genes[rows], limits[rows] > 0
        places = encoding.box.places(own)[:, reals]
        probes = np.where(places < 0.5, _PROBE, -_PROBE)
        steps = np.zeros((len(rows), len(reals), len(encoding.numbers)))
        steps[:, range(len(reals)), reals] = probes
        probed = limits_of(encoding.moved(own.repeat(len(reals), axis=0), np.concatenate(steps)))
        rises = (probed.reshape(len(rows), len(reals), -1) - limits[rows, None]) / probes[..., None]
        rises = np.nan_to_num(rises.swapaxes(1, 2), posinf=0, neginf=0)
        slopes[rows] = np.where(broken[..., None], rises, slopes[rows])
        steps[:, 0] = 0
        steps[:, 0, reals] = _steps(slopes[rows], limits[rows] * broken, places)
        genes[rows] = encoding.moved(own, steps[:, 0])
        limits[rows] = limits_of(genes[rows])
    return genes


def _steps(slopes: Floats, excess: Floats, places: Floats) -> Floats:
    """The shortest that would remove the excess, without pushing a gene on through its bound."""
    sizes = np.linalg.norm(slopes, axis=2) + 1e-300
    falls = (excess * (1 + _OVERSHOOT[0]) / sizes + _OVERSHOOT[1] * (excess > 0))[..., None]
    slopes = slopes / sizes[..., None]
    for _ in range(2):
        steps: Floats = -(np.linalg.pinv(slopes, rtol=1e-6) @ falls)[..., 0]
        slopes = slopes * np.where(steps > 0, places < 1, places > 0)[:, None]
    return steps
