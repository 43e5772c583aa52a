"""Spaces of bounded numbers."""

from __future__ import annotations

import math
import numbers
from abc import abstractmethod
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from operators._arrays import Floats, Genes, Indices, Mask
from operators._spaces.base import MAX_SIZE, Space, count_combinations
from operators._validation import require_count, require_flag

Columns: TypeAlias = Indices | slice
"""Which gene each value belongs to, when the values are not whole rows."""

ALL = slice(None)


class Numeric(Space):
    """Genes between inclusive bounds. Operators move them by fractions of their range."""

    low: NDArray[Any]
    high: NDArray[Any]

    def __init__(self, low: ArrayLike, high: ArrayLike, size: int | None) -> None:
        bounds = {"low": self._read_bound("low", low), "high": self._read_bound("high", high)}
        lengths = {name: len(bound) for name, bound in bounds.items() if bound.ndim}
        if size is not None:
            require_count("size", size, maximum=MAX_SIZE)
            lengths["size"] = int(size)
        if len(set(lengths.values())) > 1:
            raise ValueError(f"low, high and size must agree on the number of genes, got {lengths}")
        self.scalar = not lengths
        self.size = max(lengths.values(), default=1)
        self.low, self.high = (np.full(self.size, bound) for bound in bounds.values())
        self.low.setflags(write=False)
        self.high.setflags(write=False)
        if (self.low > self.high).any():
            gene = int((self.low > self.high).argmax())
            raise ValueError(
                f"low must not be above high, got low={self.low[gene]} and "
                f"high={self.high[gene]} for gene {gene}"
            )

    def _read_bound(self, name: str, bound: ArrayLike) -> NDArray[Any]:
        given = np.asarray(bound, dtype=object)
        if given.ndim > 1 or given.size == 0:
            raise ValueError(f"{name} must be one number or one per gene, got {bound!r}")
        for value in given.flat:
            if not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must hold numbers, got {value!r}")
            self._check_bound(name, value)
        return given.astype(self.dtype)

    @abstractmethod
    def _check_bound(self, name: str, value: Any) -> None: ...

    @abstractmethod
    def gap(self, start: Genes, end: Genes, columns: Columns = ALL) -> Floats:
        """The step from `start` to `end`, as a fraction of each gene's range."""

    @abstractmethod
    def shift(self, genes: Genes, steps: Floats, columns: Columns = ALL) -> Genes:
        """Move by fractions of the range, stopping at the bounds. A step of 0 is exact."""

    def contains(self, genes: Genes) -> Mask:
        return np.asarray(((genes >= self.low) & (genes <= self.high)).all(axis=1))

    def distance(self, first: Genes, second: Genes) -> float:
        return float(np.abs(self.gap(first, second)).sum() / first.size)

    def settings(self) -> dict[str, Any]:
        low, high = (
            bound[0].item() if (bound == bound[0]).all() else bound.tolist()
            for bound in (self.low, self.high)
        )
        return {"low": low, "high": high, "size": None if self.scalar else self.size}


class Real(Numeric):
    """Real numbers from `low` to `high`. With `log=True` each order of magnitude counts alike."""

    dtype = np.dtype(np.float64)

    def __init__(
        self, low: ArrayLike, high: ArrayLike, size: int | None = None, log: bool = False
    ) -> None:
        super().__init__(low, high, size)
        require_flag("log", log)
        if log and (self.low <= 0).any():
            raise ValueError(f"log=True needs low above 0, got low={self.low.min()}")
        self.log = bool(log)
        self.span = np.log(self.high) - np.log(self.low) if log else self.high - self.low
        self.divisor = np.where(self.span > 0, self.span, 1.0)

    def _check_bound(self, name: str, value: Any) -> None:
        # The margin below the largest float keeps ranges and steps finite.
        if not abs(value) <= 1e300:
            raise ValueError(f"{name} must be finite and within ±1e300, got {value}")

    def sample(self, count: int, rng: Generator) -> Genes:
        return self.shift(self.low, rng.random((count, self.size)))

    def gap(self, start: Genes, end: Genes, columns: Columns = ALL) -> Floats:
        gap: Floats = np.log(end) - np.log(start) if self.log else end - start
        gap /= self.divisor[columns]
        return gap

    def shift(self, genes: Genes, steps: Floats, columns: Columns = ALL) -> Genes:
        moved: Genes = steps * self.span[columns]
        if self.log:
            with np.errstate(over="ignore"):
                moved = np.where(moved == 0, genes, np.exp(np.log(genes) + moved))
        else:
            moved += genes
        np.maximum(moved, self.low[columns], out=moved)
        np.minimum(moved, self.high[columns], out=moved)
        return moved

    def columns(self, genes: Genes) -> Genes:
        return genes.copy()

    def cardinality(self) -> float:
        return math.inf if self.span.any() else 1

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"log": self.log}


class Integer(Numeric):
    """Whole numbers from `low` to `high`, exact over the whole range of int64."""

    dtype = np.dtype(np.int64)

    def __init__(self, low: ArrayLike, high: ArrayLike, size: int | None = None) -> None:
        super().__init__(low, high, size)
        self.span = _span(self.low, self.high).astype(np.float64)
        self.divisor = np.maximum(self.span, 1.0)

    def _check_bound(self, name: str, value: Any) -> None:
        if not -(2**63) <= value < 2**63 or value != int(value):
            raise ValueError(f"{name} must be a whole number that fits in int64, got {value}")

    def sample(self, count: int, rng: Generator) -> Genes:
        return rng.integers(self.low, self.high, (count, self.size), endpoint=True)

    def gap(self, start: Genes, end: Genes, columns: Columns = ALL) -> Floats:
        length = _span(np.minimum(start, end), np.maximum(start, end)) / self.divisor[columns]
        return np.where(end < start, -length, length)

    def shift(self, genes: Genes, steps: Floats, columns: Columns = ALL) -> Genes:
        # Only the step passes through a float, so genes above 2**53 keep every digit.
        wanted = np.minimum(np.rint(np.abs(steps) * self.span[columns]), 2.0**64 - 2048)
        room = np.where(
            steps > 0, _span(genes, self.high[columns]), _span(self.low[columns], genes)
        )
        length = np.minimum(wanted.astype(np.uint64), room).view(np.int64)
        return np.where(steps > 0, genes + length, genes - length)

    def cardinality(self) -> float:
        return count_combinations(self.span + 1)


def _span(low: Genes, high: Genes) -> NDArray[np.uint64]:
    """`high - low`, right even where it wraps in int64."""
    span: NDArray[np.uint64] = (high - low).view(np.uint64)
    return span
