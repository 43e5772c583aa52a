"""One generation of screened children."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices
from operators._contracts import Context
from operators._models.children import breed
from operators._models.coordinates import sample
from operators._numbers.ascent import summit
from operators._numbers.neighbourhood import Neighbourhood
from operators._numbers.region import ROUND, Region
from operators._numbers.shortlist import Shortlist
from operators._spaces.base import Space

_BRED = 160
_MAX_PENDING = 256
"""Children keep apart from so many of the latest, or asking for more would cost their square."""
_SHORTEST = 0.3
# These three count radii.
_REACH, _CLOSE_REACH, _QUADRATIC_REACH = 2.0, 0.3, 6.0
_MOMENTUM = 0.7


@dataclass(frozen=True, eq=False)
class Litter:
    """Of every eight children, the first few are computed and the others are picked from many."""

    near: Neighbourhood
    region: Region
    mothers: Genes
    group_of_gene: Indices | None
    momentum: bool

    def children(self, context: Context, count: int, rng: Generator) -> Genes:
        """Up to `count` solutions that are neither known nor pending."""
        space, near = context.space, self.near
        summits, guesses = self._computed()
        computed = np.concatenate([summits, guesses])
        pool = np.concatenate([computed, self._bred(summits, count, rng)])
        pending = context.pending if len(context.pending) else pool[:0]
        fresh = novel(space, pool, context.observed.genes, pending)
        pool = np.concatenate([pool[fresh], pending[-_MAX_PENDING:]])
        shortlist = Shortlist(near, self.region.radius, pool)
        shortlist.spare_the_tried()
        for row in range(len(fresh), len(pool)):
            shortlist.take(row)

        rows, first = [], self.region.spent + len(pending)
        # Among reals alone, the next attempt is a better way to another basin.
        leap = None if near.coordinates.layout.real.all() else ROUND - 1
        for turn in np.sort(np.arange(first, first + count) % ROUND):
            own = np.flatnonzero((fresh == turn) & (turn < len(computed)))
            wanted = shortlist.is_open if turn < len(summits) else shortlist.hopeful
            chosen = own[0] if len(own) and wanted(own[0]) else shortlist.best(turn == leap)
            if chosen is None:
                break
            shortlist.take(chosen)
            rows.append(chosen)
        return pool[rows]

    def _computed(self) -> tuple[Genes, Genes]:
        """The best points of the models, and guesses that take no account of constraints."""
        near, radius, coordinates = self.near, self.region.radius, self.near.coordinates
        summits = [summit(near, _REACH * radius)]
        if near.limits:
            summits += [summit(near, _REACH * radius, 2), summit(near, _CLOSE_REACH * radius, 1)]
        guesses, count = [summits[0][:0]], len(coordinates.numbers)
        if near.ascent is not None:
            length = np.linalg.norm(near.ascent @ near.metric[:count]) / radius
            step = near.ascent / max(length / _QUADRATIC_REACH, 1)
            guesses.append(coordinates.moved(near.father.genes, step[None]))
        if self.momentum:
            step = _MOMENTUM * self.region.path[:count]
            guesses.append(coordinates.moved(summits[0], step[None]))
        return np.concatenate(summits), np.concatenate(guesses)

    def _bred(self, summits: Genes, count: int, rng: Generator) -> Genes:
        """Children of the father and the summits, children of the best of those, and strangers."""
        near, size, spread = self.near, max(_BRED, 2 * count), self.region.spread(self.near)

        def children_of(fathers: Genes) -> Genes:
            fathers = fathers[rng.integers(len(fathers), size=size)]
            groups = self.group_of_gene
            return breed(near.coordinates, fathers, self.mothers, spread, rng, groups, _SHORTEST)

        children = children_of(np.concatenate([near.father.genes, near.father.genes, summits]))
        shortlist = Shortlist(near, self.region.radius, children)
        order = np.lexsort((-shortlist.merits, shortlist.leaps))
        leaps = order[shortlist.leaps[order]][: size // 4]
        grandchildren = children_of(children[np.concatenate([order[: max(10, count)], leaps[:3]])])
        strangers = sample(near.coordinates.space, size // 10 + count, rng)
        kept = children[np.concatenate([order[: size // 3], leaps])]
        return np.concatenate([kept, grandchildren, strangers])


def novel(space: Space, genes: Genes, *known: Genes) -> Indices:
    """The rows that repeat neither an earlier row nor one of the `known`."""
    seen = {key for rows in known if len(rows) for key in _keys(space, rows)}
    firsts: dict[bytes, int] = {}
    for index, key in enumerate(_keys(space, genes)):
        firsts.setdefault(key, index)
    return np.array([index for key, index in firsts.items() if key not in seen], dtype=np.intp)


def _keys(space: Space, genes: Genes) -> list[bytes]:
    rows = np.ascontiguousarray(space.packed(genes))
    keys: list[bytes] = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
    return keys
