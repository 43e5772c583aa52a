"""The space of round trips through given cities, and their length."""

import hashlib
import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from operators._arrays import Floats, Genes
from operators._spaces.discrete import Permutation
from operators._tours.compiling import Cities
from operators._tours.metrics import GEO, MATRIX, METRICS, all_distances, tour_length
from operators._tours.spots import Finder, Spots, as_rows
from operators._tours.walks import foreign_edges, standard_form, walks

_TABULATED = 1_000
"""Up to this many cities on a sphere, a matrix of 8 MB saves the trigonometry."""


class Tours(Permutation):
    """Orders of cities in which neither the start nor the direction matters.

    `table` is as `metrics` describes it.
    """

    def __init__(self, metric: str, table: Floats, find_neighbours: Finder) -> None:
        super().__init__(len(table))
        table = np.ascontiguousarray(table, dtype=np.float64)
        self._name, self._digest = metric, hashlib.sha256(table.data).hexdigest()[:16]
        code = METRICS.index(metric)
        self.cities, self.spots = (code, table), Spots(code, table, find_neighbours)
        table = self.spots.table
        if code >= GEO and len(table) <= _TABULATED:
            code, table = MATRIX, all_distances(code, table)
        self.geometry = code, table, self.spots.neighbours
        """The first arguments of every search kernel."""

    def sample(self, count: int, rng: Generator) -> Genes:
        """Random walks that mostly go to a near city."""
        return self.spots.expand(walks(*self.geometry, count, rng))

    def settings(self) -> dict[str, Any]:
        return {"size": self.size, "metric": self._name, "digest": self._digest}

    def columns(self, genes: Genes) -> NDArray[np.int64]:
        # One spelling for each tour, so that what the cache takes as the same is the same.
        return self.packed(genes).astype(np.int64)

    def packed(self, genes: Genes) -> Cities:
        return standard_form(as_rows(genes))

    def distance(self, first: Genes, second: Genes) -> float:
        first, second = np.broadcast_arrays(first, second)
        return foreign_edges(first.astype(np.int32, "C"), second.astype(np.int32, "C")) / first.size

    def cardinality(self) -> float:
        return max(math.factorial(self.size - 1) // 2, 1) if self.size < 20 else math.inf


@dataclass(frozen=True)
class TourLength:
    """The length of a round trip, given as the cities' numbers from 0."""

    space: Tours

    def __call__(self, tour: ArrayLike) -> float:
        cities, size = np.asarray(tour), self.space.size
        if cities.dtype.kind == "f" and np.isin(cities, np.arange(size)).all():
            cities = cities.astype(np.int64)
        if cities.shape == (size,) and cities.dtype.kind in "iu":
            metric, table = self.space.cities
            length = tour_length(metric, table, np.ascontiguousarray(cities, dtype=np.int64))
            if length >= 0:
                return length
        raise ValueError(
            f"a tour must list each of the cities 0 to {size - 1} once, without returning to the "
            f"first, got {reprlib.repr(cities.tolist())}"
        )
