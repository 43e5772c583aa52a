"""Describing how a child differs from its father, for the model of effects."""

import functools
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask
from operators._models.effects import ADVANCE, KIND, PAIR, PLACE, VALUE, Changes, Effects
from operators._spaces.layout import Layout

_KINDS = 4, 2, 5, 8
"""Genes changed, whether they swapped, neighbours parted, and the magnitude of the move."""
_LEVELS = 16
"""The values of a number that are told apart."""
_STRETCHES = 6
_MAX_FEATURES = 32_749
"""Beyond this, features share effects. A prime, so that they do so in no regular pattern."""

_Entries: TypeAlias = tuple[int, Indices, Indices, Floats | float]
"""A family, rows, features and amounts."""


class Features:
    """Numbers the features of one space."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        widths = np.where(layout.numeric, _LEVELS, layout.options)
        for own in layout.orders:
            widths[own] = 2 * (own.stop - own.start)
        for own, options in layout.subsets:
            widths[own.start] = options * (1 + options)
        self._advances = int(np.prod(_KINDS))
        first = self._advances + _STRETCHES * layout.size * bool(layout.orders or layout.numbers)
        self._starts = first + widths.cumsum() - widths
        self._count = min(first + int(widths.sum()), _MAX_FEATURES)

    def untrained(self) -> Effects:
        return Effects(np.zeros(self._count), np.ones(self._count))

    def changes(self, fathers: Genes, children: Genes) -> Changes:
        """What each child changed in the father in its row."""
        traits = np.zeros((len(_KINDS), len(children)), dtype=np.intp)
        changed = fathers != children
        entries = [*self._free(fathers, children, changed, traits)]
        for own in self._layout.orders:
            entries += self._order(fathers[:, own], children[:, own], own.start, traits)
        for own, options in self._layout.subsets:
            entries += self._subset(fathers[:, own], children[:, own], own.start, options, traits)
        kinds = np.asarray(np.ravel_multi_index(tuple(traits), _KINDS, mode="clip"))
        entries.append((KIND, np.arange(len(children)), kinds, 1))
        return Changes(
            count=len(children),
            rows=np.concatenate([rows for _, rows, _, _ in entries]),
            features=np.concatenate([features for _, _, features, _ in entries]) % self._count,
            families=np.concatenate([np.full(len(rows), family) for family, rows, *_ in entries]),
            amounts=np.concatenate([np.zeros(len(rows)) + size for _, rows, _, size in entries]),
        )

    def _free(
        self, fathers: Genes, children: Genes, changed: Mask, traits: Indices
    ) -> Iterator[_Entries]:
        layout, count = self._layout, len(children)
        if not len(layout.free):
            return
        rows, genes = (changed & ~layout.ordered & ~layout.in_subset).nonzero()
        before, after = (side[rows, genes].astype(np.intp) for side in (fathers, children))
        if layout.numbers:
            own = layout.numeric[genes]
            start, end = (
                layout.gaps(layout.low, side)[rows[own], genes[own]] for side in (fathers, children)
            )
            before[own], after[own] = np.rint(np.stack([start, end]) * (_LEVELS - 1))
            traits[3, rows[own]] = 1 - np.frexp(end - start)[1]
            yield self._advance(rows[own], genes[own], start, end)
        traits[0] += np.bincount(rows, minlength=count)
        traits[1] = (traits[0] == 2) & (np.bincount(rows, after - before, count) == 0)
        moved = before != after
        for sign, values in ((1, after), (-1, before)):
            yield VALUE, rows[moved], (self._starts[genes] + values)[moved], sign

    def _order(
        self, fathers: Genes, children: Genes, first: int, traits: Indices
    ) -> Iterator[_Entries]:
        count, size = children.shape
        rows, places = (fathers != children).nonzero()
        before, after = _places(fathers), _places(children)
        for sign, ours, theirs in ((1, children, before), (-1, fathers, after)):
            yield PLACE, rows, self._starts[first + places] + ours[rows, places], sign
            # The last item counts as next to the first, as it is in a tour.
            there = np.take_along_axis(theirs, ours, axis=1)
            gaps = np.abs(there - np.roll(there, -1, axis=1))
            parted, left = ((gaps != 1) & (gaps != size - 1)).nonzero()
            one, other = ours[parted, left], ours[parted, (left + 1) % size]
            pairs = self._starts[first + np.minimum(one, other)] + size + np.maximum(one, other)
            yield PAIR, parted, pairs, sign
        traits[2] += np.bincount(parted, minlength=count)
        traits[3] = np.maximum(traits[3], np.frexp(np.abs(after - before).max(axis=1))[1])
        items = children[rows, places]
        yield self._advance(rows, first + items, before[rows, items] / size, places / size)

    def _subset(
        self, fathers: Genes, children: Genes, first: int, options: int, traits: Indices
    ) -> Iterator[_Entries]:
        entered = _lacking(children, fathers, options)
        rows, start = entered.nonzero()[0], self._starts[first]
        new, old = children[entered], fathers[_lacking(fathers, children, options)]
        traits[0] += np.bincount(rows, minlength=len(children))
        yield VALUE, rows, start + new, 1
        yield VALUE, rows, start + old, -1
        yield PAIR, rows, start + (1 + np.minimum(new, old)) * options + np.maximum(new, old), 1

    def _advance(self, rows: Indices, genes: Indices, start: Floats, end: Floats) -> _Entries:
        """How much of each stretch lies between `start` and `end`, which run from 0 to 1."""
        stretches = np.arange(_STRETCHES)
        passed = np.clip(np.stack([start, end])[..., None] * _STRETCHES - stretches, 0, 1)
        amounts = passed[1] - passed[0]
        moves, stretches = amounts.nonzero()
        features = self._advances + genes[moves] * _STRETCHES + stretches
        return ADVANCE, rows[moves], features, amounts[moves, stretches]


features_of = functools.lru_cache(maxsize=8)(Features)


def _places(orders: Genes) -> Indices:
    places = np.empty(orders.shape, dtype=np.intp)
    np.put_along_axis(places, orders, np.arange(orders.shape[1]), axis=1)
    return places


def _lacking(ours: Genes, theirs: Genes, options: int) -> Mask:
    """Which of our items are not in the same row of theirs. Both are sorted."""
    offsets = options * np.arange(len(ours))[:, None]
    wanted, held = ours + offsets, (theirs + offsets).ravel()
    lacking: Mask = held.take(held.searchsorted(wanted), mode="clip") != wanted
    return lacking
