"""A fixed number of distinct options."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices, Mask
from operators._spaces.base import MAX_SIZE
from operators._spaces.discrete import Optioned
from operators._validation import require_count

_FEW_OPTIONS = 500
"""Up to here, shuffling all the options is quicker than drawing row by row."""


class Subset(Optioned):
    """A list of `size` distinct `options`, in the options' order.

    The genes are their indices, sorted. The options are handed over as they are, not copied.
    """

    def __init__(self, options: Iterable[Any], size: int) -> None:
        super().__init__(options)
        require_count("size", size, maximum=MAX_SIZE)
        if size > len(self.options):
            raise ValueError(
                f"size must be at most the number of options, {len(self.options)}, got {size}"
            )
        self.size = int(size)
        self._indices: dict[object, int] = {}
        for index, option in enumerate(self.options):
            if self._indices.setdefault(_key(option), index) != index:
                raise ValueError(f"options holds {option!r} twice; list each only once")

    def _index(self, value: Any) -> int:
        # A search through every option would be slow for a repair, which encodes each solution.
        index = self._indices.get(_key(value))
        if index is not None and (self.options[index] is value or _hashable(value)):
            return index
        return super()._index(value)

    def sample(self, count: int, rng: Generator) -> Genes:
        total = len(self.options)
        if total <= _FEW_OPTIONS:
            return np.sort(rng.random((count, total)).argsort(axis=1)[:, : self.size])
        rows = [rng.choice(total, self.size, replace=False) for _ in range(count)]
        return np.sort(np.array(rows, dtype=self.dtype).reshape(count, self.size))

    def contains(self, genes: Genes) -> Mask:
        return super().contains(genes) & (genes[:, 1:] > genes[:, :-1]).all(axis=1)

    def encode(self, solution: Any) -> Genes:
        unordered = isinstance(solution, set | frozenset)
        row = np.sort(super().encode(list(solution) if unordered else solution))
        if not self.contains(row[None])[0]:
            raise self._outside(solution, "it holds an option twice")
        return row

    def units(self) -> Indices:
        return np.zeros(self.size, dtype=np.intp)

    def donate(self, fathers: Genes, mothers: Genes, donated: Mask) -> Genes:
        """The mother's donated items come in, for as many of the father's from those places."""
        fathers, mothers, donated = np.broadcast_arrays(fathers, mothers, donated)
        items = np.hstack([mothers, fathers])
        # The first `size` in this ranking make the child; an item's second mention ranks last.
        ranks = np.hstack([np.where(donated, 0, 3), np.where(donated, 2, 1)])
        rows, order = np.arange(len(items))[:, None], np.lexsort((ranks, items))
        items, ranks = items[rows, order], ranks[rows, order]
        ranks[:, 1:][items[:, 1:] == items[:, :-1]] = 3
        return np.sort(items[rows, ranks.argsort(axis=1, kind="stable")[:, : self.size]])

    def exchanged(self, genes: Genes, places: Indices, rng: Generator) -> Genes:
        """A copy with each row's item at its place traded for a random option that it lacks."""
        children, lacking = genes.copy(), len(self.options) - self.size
        if lacking:
            drawn = rng.integers(lacking, size=len(genes))
            skipped = (genes - np.arange(self.size) <= drawn[:, None]).sum(axis=1)
            children[np.arange(len(genes)), places] = drawn + skipped
        return np.sort(children)

    def redrawn(self, row: Genes, places: Indices, rng: Generator) -> Genes:
        """One row with the items at `places` put back, and as many drawn from all that are out."""
        kept = np.delete(row, places)
        drawn = rng.choice(len(self.options) - len(kept), len(places), replace=False)
        skipped = (kept - np.arange(len(kept))).searchsorted(drawn, side="right")
        return np.sort(np.concatenate([kept, drawn + skipped]))

    def distance(self, first: Genes, second: Genes) -> float:
        items = np.sort(np.hstack([first, second]))
        return float(1 - np.count_nonzero(items[:, 1:] == items[:, :-1]) / first.size)

    def cardinality(self) -> float:
        fewer = min(self.size, len(self.options) - self.size)
        # The limit on `fewer` keeps the count quick, and the other keeps it within a float.
        count = math.comb(len(self.options), fewer) if fewer < 64 else math.inf
        return count if count < 1e300 else math.inf


def _key(option: Any) -> object:
    """What a repeated option shares: its type and value, or its identity if it has no hash."""
    if isinstance(option, np.generic):
        option = option.item()
    # The name of the type, since the types of functions cannot be pickled for other processes.
    return (type(option).__qualname__, option) if _hashable(option) else id(option)


def _hashable(option: Any) -> bool:
    try:
        hash(option)
    except TypeError:
        return False
    return True
