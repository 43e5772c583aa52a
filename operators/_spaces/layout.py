"""A space's genes sorted by kind, so that one array operation serves every part of that kind."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask
from operators._spaces.base import Space
from operators._spaces.discrete import Choice, Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Integer, Numeric, Real

_FINE = 1 / 12
"""An integer with coarser steps than this share of its range behaves more like a label."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """The columns that hold one kind of number, as a space of their own."""

    columns: Indices
    space: Numeric

    def read(self, genes: Genes) -> Genes:
        return genes[..., self.columns].view(self.space.dtype)


class Layout:
    """Labels (bits and choices), numbers and permutations."""

    def __init__(self, space: Space) -> None:
        self.size = space.size
        self.options = np.zeros(space.size, dtype=np.int64)
        """How many values a label can take; 0 for other genes."""
        self.grain = np.zeros(space.size)
        """The smallest step of an integer, as a fraction of its range; 0 for other genes."""
        self.orders: list[slice] = []
        self.numeric: Mask = np.zeros(space.size, dtype=bool)
        self.ordered: Mask = np.zeros(space.size, dtype=bool)
        movable = np.ones(space.size, dtype=bool)
        kinds: dict[tuple[bool, bool], list[tuple[Indices, Numeric]]] = {}
        start = 0
        for part in parts_of(space):
            own, start = slice(start, start + part.size), start + part.size
            if isinstance(part, Numeric):
                kind = isinstance(part, Integer), isinstance(part, Real) and part.log
                kinds.setdefault(kind, []).append((np.arange(own.start, own.stop), part))
                self.numeric[own], movable[own] = True, part.low < part.high
                if isinstance(part, Integer):
                    self.grain[own] = 1 / part.divisor
            elif isinstance(part, Permutation):
                self.ordered[own], movable[own] = True, part.size > 1
                self.orders += [own] * (part.size > 1)
            else:
                self.options[own] = len(part.options) if isinstance(part, Choice) else 2
                movable[own] = self.options[own] > 1
        self.numbers = [_merge(parts, *kind) for kind, parts in kinds.items()]
        self.movable = np.flatnonzero(movable) if movable.any() else np.arange(space.size)
        """The genes worth changing."""
        self.free = np.flatnonzero(movable & ~self.ordered)
        """Those of them that can change alone."""
        self.varying_numbers = np.flatnonzero(movable & self.numeric)
        self.labels = np.flatnonzero(self.options)
        self.real: Mask = self.numeric & (self.grain == 0)
        self.smooth = bool((self.grain[self.varying_numbers] < _FINE).any())
        """Whether some number has to be found precisely."""
        self.cardinality = space.cardinality()

    def shifted(self, genes: Genes, steps: Floats) -> Genes:
        """A copy with each number moved by that fraction of its range."""
        moved = genes.copy()
        for numbers in self.numbers:
            own = numbers.space.shift(numbers.read(genes), steps[..., numbers.columns])
            moved[..., numbers.columns] = own.view(genes.dtype)
        return moved

    def gaps(self, start: Genes, end: Genes) -> Floats:
        """The steps from `start` to `end`, with 0 for genes that are not numbers."""
        gaps = np.zeros(np.broadcast_shapes(start.shape, end.shape))
        for numbers in self.numbers:
            gaps[..., numbers.columns] = numbers.space.gap(numbers.read(start), numbers.read(end))
        return gaps


def parts_of(space: Space) -> list[Space]:
    """The parts of a `Mixed`, or the space itself."""
    return list(space.parts.values()) if isinstance(space, Mixed) else [space]


def _merge(parts: list[tuple[Indices, Numeric]], whole: bool, log: bool) -> Numbers:
    columns = np.concatenate([own for own, _ in parts])
    if len(parts) == 1:
        return Numbers(columns, parts[0][1])
    low = np.concatenate([part.low for _, part in parts])
    high = np.concatenate([part.high for _, part in parts])
    return Numbers(columns, Integer(low, high) if whole else Real(low, high, log=log))


class _Identity:
    """Spaces compare by their settings, which is slow and may involve a user's objects."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def __hash__(self) -> int:
        return id(self.space)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.space is self.space


@functools.lru_cache(maxsize=8)
def _cached(key: _Identity) -> Layout:
    return Layout(key.space)


def layout_of(space: Space) -> Layout:
    return _cached(_Identity(space))
