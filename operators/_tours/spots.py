"""The instance as the search sees it: many cities at one spot are a single stop."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from operators._arrays import Floats, Genes
from operators._tours.compiling import Cities
from operators._tours.metrics import MATRIX

Finder: TypeAlias = Callable[[Floats], Cities]
"""From a table of cities to each one's nearest others, nearest first."""

_CROWD = 4
_FEW = 50


def as_rows(genes: Genes) -> Cities:
    """Genes as the kernels take them."""
    return np.ascontiguousarray(genes, dtype=np.int32)


class Spots:
    """Translates between tours of cities and tours of spots.

    Crowds would fill the neighbour lists, and the cycles, with edges of length 0. Short of that
    they stay apart, since under rounding a second visit to a spot can shorten a tour.
    """

    def __init__(self, metric: int, table: Floats, find_neighbours: Finder) -> None:
        self._merged = False
        if len(table) > _FEW and metric != MATRIX:
            _, firsts, spot_of, sizes = np.unique(
                table, axis=0, return_index=True, return_inverse=True, return_counts=True
            )
            if sizes.max() >= _CROWD or 2 * len(sizes) <= len(table):
                self._merged, self._sizes = True, sizes
                self._members = np.argsort(spot_of.ravel(), kind="stable").astype(np.int32)
                self._ends = sizes.cumsum()
                self._spot_of_first = np.full(len(table), -1, dtype=np.int32)
                self._spot_of_first[firsts] = np.arange(len(firsts))
                table = table[firsts]
        self.count, self.table = len(table), table
        self.neighbours = as_rows(find_neighbours(table))

    def contract(self, genes: Genes) -> Cities:
        if not self._merged:
            return as_rows(genes)
        spots = self._spot_of_first[genes]
        return as_rows(spots[spots >= 0].reshape(len(genes), self.count))

    def expand(self, tours: Cities) -> Cities:
        if not self._merged:
            return tours
        sizes = self._sizes[tours.ravel()]
        shifts = np.repeat(self._ends[tours.ravel()] - sizes.cumsum(), sizes)
        cities: Cities = self._members[shifts + np.arange(len(shifts))]
        return cities.reshape(len(tours), len(self._members))
