"""Spaces of bits, choices and orders."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from operators._arrays import Genes, Indices, Mask
from operators._spaces.base import MAX_SIZE, Space, count_combinations
from operators._validation import require_count


class _Sized(Space):
    def __init__(self, size: int) -> None:
        require_count("size", size, maximum=MAX_SIZE)
        self.size = int(size)

    def settings(self) -> dict[str, Any]:
        return {"size": self.size}


class Binary(_Sized):
    """`size` bits. In `Mixed`, `Binary(1)` is a boolean."""

    dtype = np.dtype(np.uint8)

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.scalar = self.size == 1

    def sample(self, count: int, rng: Generator) -> Genes:
        return rng.integers(2, size=(count, self.size), dtype=np.uint8)

    def contains(self, genes: Genes) -> Mask:
        return np.asarray(((genes == 0) | (genes == 1)).all(axis=1))

    def plain(self, genes: Genes) -> list[Any]:
        values = super().plain(genes)
        return [bool(value) for value in values] if self.scalar else values

    def donate(self, fathers: Genes, mothers: Genes, donated: Mask) -> Genes:
        children: Genes = fathers ^ ((fathers ^ mothers) & donated.view(np.uint8))
        return children

    def packed(self, genes: Genes) -> NDArray[Any]:
        return np.packbits(genes, axis=1)

    def cardinality(self) -> float:
        return count_combinations(np.full(self.size, 2))


class Optioned(Space):
    """Genes that are indices into `options`, which are handed over as they are, not copied."""

    dtype = np.dtype(np.int64)

    def __init__(self, options: Iterable[Any]) -> None:
        self.options = read_values("options", options)
        self._objects = np.fromiter(self.options, dtype=object, count=len(self.options))
        alike = {type(option) for option in self.options} in ({int}, {float}, {bool})
        self._column = np.array(self.options) if alike else self._objects

    def contains(self, genes: Genes) -> Mask:
        return np.asarray(((genes >= 0) & (genes < len(self.options))).all(axis=1))

    def decode(self, genes: Genes) -> list[Any]:
        return self.plain(genes)

    def encode(self, solution: Any) -> Genes:
        values = [solution] if self.scalar else solution
        if not isinstance(values, list | tuple | np.ndarray) or len(values) != self.size:
            raise self._outside(solution, f"it must be a list of {self.size} options")
        return np.array([self._index(value) for value in values], dtype=self.dtype)

    def _index(self, value: Any) -> int:
        # Identity and type come first, because 1, 1.0 and True are equal.
        for index, option in enumerate(self.options):
            if option is value:
                return index
        equal = [index for index, option in enumerate(self.options) if _equal(option, value)]
        if not equal:
            raise self._outside(value)
        return min(equal, key=lambda index: type(self.options[index]) is not type(value))

    def columns(self, genes: Genes) -> NDArray[Any]:
        columns: NDArray[Any] = self._column[genes]
        return columns

    def plain(self, genes: Genes) -> list[Any]:
        values: list[Any] = self._objects[genes[:, 0] if self.scalar else genes].tolist()
        return values

    def settings(self) -> dict[str, Any]:
        return {"options": list(self.options), "size": None if self.scalar else self.size}


class Choice(Optioned):
    """One of `options`, which may be any objects, or with `size` a list of that many.

    The options are handed over as they are, not copied.
    """

    def __init__(self, options: Iterable[Any], size: int | None = None) -> None:
        super().__init__(options)
        if size is not None:
            require_count("size", size, maximum=MAX_SIZE)
        self.scalar = size is None
        self.size = int(size or 1)

    def sample(self, count: int, rng: Generator) -> Genes:
        return rng.integers(len(self.options), size=(count, self.size))

    def indices_of(self, value: Any) -> list[int]:
        """Every gene that stands for `value`, since an option may be listed twice."""
        found = self.options[self._index(value)]
        return [
            index
            for index, option in enumerate(self.options)
            if option is found or (type(option) is type(found) and _equal(option, found))
        ]

    def cardinality(self) -> float:
        return count_combinations(np.full(self.size, len(self.options)))


def read_values(name: str, values: Iterable[Any]) -> tuple[Any, ...]:
    # A set's order changes between processes, and the run would change with it.
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list or tuple of values, got {values!r}")
    # A slice of a range is another, whose length Python can always tell.
    first = (
        values[: MAX_SIZE + 1] if isinstance(values, range) else tuple(islice(values, MAX_SIZE + 1))
    )
    if len(first) > MAX_SIZE:
        raise ValueError(
            f"{name} has more than {MAX_SIZE:,} values; for a range of numbers, use Integer or Real"
        )
    if not (listed := tuple(first)):
        raise ValueError(f"{name} is empty; give at least one")
    return listed


def _equal(option: Any, value: Any) -> bool:
    if isinstance(option, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(option, value)
    return bool(option == value)


class Permutation(_Sized):
    """The numbers from 0 to `size - 1`, in any order."""

    dtype = np.dtype(np.int32)

    def sample(self, count: int, rng: Generator) -> Genes:
        return rng.permuted(np.tile(np.arange(self.size, dtype=self.dtype), (count, 1)), axis=1)

    def contains(self, genes: Genes) -> Mask:
        return np.asarray((np.sort(genes, axis=1) == np.arange(self.size)).all(axis=1))

    def units(self) -> Indices:
        return np.zeros(self.size, dtype=np.intp)

    def donate(self, fathers: Genes, mothers: Genes, donated: Mask) -> Genes:
        """Partial mapping: an item that the mother displaces takes the place that hers left."""
        children = np.where(donated, mothers, fathers)
        fathers = np.broadcast_to(fathers, children.shape)
        displaced = np.full(children.shape, -1, dtype=self.dtype)
        displaced[donated.nonzero()[0], mothers[donated]] = fathers[donated]
        rows, places = (~donated).nonzero()
        while len(rows):
            substitutes = displaced[rows, children[rows, places]]
            twice = substitutes >= 0
            rows, places = rows[twice], places[twice]
            children[rows, places] = substitutes[twice]
        return children

    def cardinality(self) -> float:
        return math.factorial(self.size) if self.size < 20 else math.inf
