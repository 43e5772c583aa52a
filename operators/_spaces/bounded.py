"""What the spaces of bounded numbers share."""

from __future__ import annotations

import numbers
from abc import abstractmethod
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from operators._arrays import Floats, Genes, Indices, Mask
from operators._spaces.base import MAX_SIZE, Space
from operators._validation import require_count, require_flag

Columns: TypeAlias = Indices | slice
"""Which gene each value belongs to, when the values are not whole rows."""

ALL = slice(None)


class Numeric(Space):
    """Genes between inclusive bounds. Operators move them by fractions of their range."""

    low: NDArray[Any]
    high: NDArray[Any]
    """With a step, the last value on the grid."""
    step: NDArray[Any] | None = None
    """The distance between neighbouring values; None if the genes are continuous."""
    log = False
    span: Floats
    """Each gene's range, in logarithms if `log`."""
    divisor: Floats
    """`span`, with 1 in place of 0."""

    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        size: int | None,
        step: ArrayLike | None = None,
        log: bool = False,
    ) -> None:
        given = {"low": low, "high": high} | ({} if step is None else {"step": step})
        bounds = {name: self._read_bound(name, bound) for name, bound in given.items()}
        lengths = {name: len(bound) for name, bound in bounds.items() if bound.ndim}
        if size is not None:
            require_count("size", size, maximum=MAX_SIZE)
            lengths["size"] = int(size)
        if len(set(lengths.values())) > 1:
            names = ", ".join(name for name in bounds if name != "step" or name in lengths)
            raise ValueError(f"{names} and size must agree on the number of genes, got {lengths}")
        self.scalar = not lengths
        self.size = max(lengths.values(), default=1)
        self.low, self.high = (self._per_gene(bounds[name]) for name in ("low", "high"))
        if (self.low > self.high).any():
            gene = int((self.low > self.high).argmax())
            raise ValueError(
                f"low must not be above high, got low={self.low[gene]} and "
                f"high={self.high[gene]} for gene {gene}"
            )
        if step is not None:
            self.step = self._per_gene(bounds["step"])
            if (self.step <= 0).any():
                raise ValueError(f"step must be above 0, got {self.step.min()}")
        require_flag("log", log)
        if log and (self.low <= 0).any():
            raise ValueError(f"log=True needs low above 0, got low={self.low.min()}")
        self.log = bool(log)

    def _per_gene(self, values: NDArray[Any]) -> NDArray[Any]:
        row = np.full(self.size, values)
        row.setflags(write=False)
        return row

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

    def grain_at(self, genes: Genes, columns: Columns = ALL) -> Floats:
        """The fraction of the range that takes each value to a neighbour; 0 if continuous."""
        if self.step is None:
            return np.zeros(genes.shape)
        step = self.step[columns]
        length = np.log1p(step / genes) if self.log else np.broadcast_to(step, genes.shape)
        grain: Floats = np.minimum(length / self.divisor[columns], 1)
        return grain

    def _draw_places(self, count: int, step: Genes, last: Floats, rng: Generator) -> Floats:
        """Places on the grid. Each value owns the stretch up to the next, in logs if `log`."""
        draws, low = rng.random((count, self.size)), self.low / step
        places = (
            low * np.expm1(draws * np.log1p((last + 1) / low)) if self.log else draws * (last + 1)
        )
        whole: Floats = np.minimum(np.floor(places), last)
        return whole

    def contains(self, genes: Genes) -> Mask:
        return np.asarray(((genes >= self.low) & (genes <= self.high)).all(axis=1))

    def encode_off_grid(self, solution: Any) -> Genes:
        try:
            return self.encode(solution)
        except ValueError:
            if self.step is None:
                raise
        row = self._cast(solution)
        if not ((row >= self.low) & (row <= self.high)).all():
            raise self._outside(solution)
        return row

    def distance(self, first: Genes, second: Genes) -> float:
        return float(np.abs(self.gap(first, second)).sum() / first.size)

    def settings(self) -> dict[str, Any]:
        low, high = brief(self.low), brief(self.high)
        return {"low": low, "high": high, "size": None if self.scalar else self.size}


def brief(values: NDArray[Any]) -> Any:
    """One number if every gene has the same, or else a list."""
    return values[0].item() if (values == values[0]).all() else values.tolist()
