"""A study's trials as the points that a model reads, thinned to those that lie apart."""

from typing import NamedTuple

import numpy as np

from operators import Mixed, Real, Space
from operators.engine import Floats, Genes, Indices, Mask, encoding_of, measured, width_of
from pipeline._reading.solutions import encoded
from pipeline._storage.described_spaces import stand_in
from pipeline.analysis._study import Study

_MOST_COLUMNS = 200
_CANDIDATES = 4_000
_MOST_FITTED = 400
_FEWEST = 10
_NEAREST = 0.01
"""In each column. Closer trials show where a search converged, and nothing of the whole space."""


class NoModel(ValueError):
    """The trials cannot say which parameters matter."""


class Factor(NamedTuple):
    """What can vary by itself: a number, a choice, or a whole `Shares`, `Subset` or order."""

    name: str
    genes: slice


class Design:
    """Failures and penalties are left out."""

    def __init__(self, study: Study, objective: int) -> None:
        self.space = space = _space_of(study)
        self.encoding, self.factors = encoding_of(space), _factors(study, space)
        values = study.values[:, objective]
        rows = _candidates(_without_penalties(values * study.signs[objective]))
        genes, outside = encoded(space, [study.solutions[row] for row in rows])
        inside = np.setdiff1d(np.arange(len(rows)), [*outside])
        needed = max(_FEWEST, len(self.factors) + 2)
        picks = inside[_spread_out(self.encoding.points(genes[inside]), needed)]
        if len(picks) < needed:
            raise NoModel(
                f"importance takes {needed} different solutions with a finite fitness, and there "
                f"are {len(picks)}"
            )
        self.genes: Genes = genes[picks]
        self.values: Floats = values[rows[picks]]


def _space_of(study: Study) -> Space:
    try:
        space = stand_in(study.problem["space"], Real(0, 1))
    except ValueError:
        raise NoModel("importance cannot be estimated for this kind of space") from None
    if space.cardinality() > 1 and not width_of(space, _MOST_COLUMNS):
        raise NoModel(f"importance takes up to {_MOST_COLUMNS} numbers and options")
    return space


def _factors(study: Study, space: Space) -> list[Factor]:
    factors, start = [], 0
    inner = space.inner.values() if isinstance(space, Mixed) else [space]
    for part, own in zip(study.parts, inner, strict=True):
        if part.kind in ("Shares", "Subset", "Permutation"):
            factors.append(Factor(part.name, slice(start, start + own.size)))
        else:
            places = enumerate(part.headings, start)
            factors += [Factor(name, slice(gene, gene + 1)) for gene, name in places]
        start += own.size
    return factors


def _without_penalties(scores: Floats) -> Mask:
    """Beside those that a search would see, a penalty is a worst score that many trials share."""
    usable = np.isfinite(scores)
    # In units of a typical score, since squares of the largest may overflow.
    typical = np.median(np.abs(scores[usable]) / 2) if usable.any() else 1
    with np.errstate(over="ignore"):
        scores = scores / max(typical, 1)
    usable &= measured(scores)
    levels, counts = np.unique(scores[usable], return_counts=True)
    if len(levels) > _FEWEST and counts[0] > 1 and levels[1] - levels[0] > np.ptp(levels[1:]):
        usable &= scores > levels[0]
    return usable


def _candidates(usable: Mask) -> Indices:
    """The earliest trials, which lie furthest apart, and an even choice of the rest."""
    early, late = np.split(np.flatnonzero(usable), [_CANDIDATES // 2])
    return np.concatenate([early, late[:: len(late) // (_CANDIDATES // 2) + 1]])


def _spread_out(points: Floats, needed: int) -> Indices:
    """Rows that are each as far as can be from those before them, and so never alike."""
    picks: list[int] = []
    squares, least = np.full(len(points), np.inf), _NEAREST**2 * points.shape[1]
    while len(picks) < _MOST_FITTED and (squares > (least if len(picks) >= needed else 0)).any():
        picks.append(int(squares.argmax()))
        offsets = points - points[picks[-1]]
        squares = np.minimum(squares, np.vecdot(offsets, offsets))
    return np.array(picks, dtype=np.intp)
