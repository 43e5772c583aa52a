"""Named variables of different kinds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices, Mask
from operators._spaces.base import Space


class Mixed(Space):
    """Spaces under names. A solution is a dict of plain Python values.

    Rows are int64, with each real stored as its bit pattern, so that large integers and reals both
    stay exact in one array. `split` and `join` convert to and from each part's own genes.
    """

    dtype = np.dtype(np.int64)

    def __init__(self, parts: Mapping[str, Space]) -> None:
        if not isinstance(parts, Mapping):
            raise TypeError(f"Mixed takes a dict of names and spaces, got {parts!r}")
        if not parts:
            raise ValueError("Mixed got an empty dict; give at least one name and space")
        self.parts = dict(parts)
        self._slices: dict[str, slice] = {}
        self.size = 0
        for name, part in self.parts.items():
            if not isinstance(name, str):
                raise TypeError(f"the names in Mixed must be strings, got {name!r}")
            if not isinstance(part, Space) or isinstance(part, Mixed):
                raise TypeError(
                    f"Mixed[{name!r}] must be a Real, Integer, Binary, Choice or Permutation, "
                    f"got {part!r}"
                )
            self._slices[name] = slice(self.size, self.size + part.size)
            self.size += part.size

    def split(self, genes: Genes) -> dict[str, Genes]:
        """Each part's genes, in that part's own type."""
        return {
            name: _convert(genes[..., self._slices[name]], part.dtype)
            for name, part in self.parts.items()
        }

    def join(self, parts: Mapping[str, Genes]) -> Genes:
        """The reverse of `split`."""
        stored = [
            _convert(np.asarray(parts[name], dtype=part.dtype), self.dtype)
            for name, part in self.parts.items()
        ]
        return np.concatenate(stored, axis=-1)

    def _each(self, genes: Genes) -> Iterator[tuple[str, Space, Genes]]:
        return ((name, self.parts[name], own) for name, own in self.split(genes).items())

    def sample(self, count: int, rng: Generator) -> Genes:
        # A generator per part, so that a larger sample begins with the smaller one.
        seeds = rng.integers(2**63, size=len(self.parts))
        return self.join(
            {
                name: part.sample(count, np.random.default_rng(seed))
                for (name, part), seed in zip(self.parts.items(), seeds, strict=True)
            }
        )

    def contains(self, genes: Genes) -> Mask:
        return np.asarray(np.all([part.contains(own) for _, part, own in self._each(genes)], 0))

    def decode(self, genes: Genes) -> list[Any]:
        columns = [part.plain(own) for _, part, own in self._each(genes)]
        return [dict(zip(self.parts, row, strict=True)) for row in zip(*columns, strict=True)]

    def encode(self, solution: Any) -> Genes:
        if not isinstance(solution, Mapping) or set(solution) != set(self.parts):
            raise self._outside(solution, f"it must be a dict with the keys {list(self.parts)}")
        rows = {}
        for name, part in self.parts.items():
            try:
                rows[name] = part.encode(solution[name])
            except ValueError as error:
                raise ValueError(f"{name!r}: {error}") from None
        return self.join(rows)

    def columns(self, genes: Genes) -> dict[str, Any]:
        return {
            name: part.columns(own)[:, 0] if part.scalar else part.columns(own)
            for name, part, own in self._each(genes)
        }

    def groups(self) -> list[Indices]:
        return [np.arange(own.start, own.stop) for own in self._slices.values()]

    def units(self) -> Indices | None:
        starts = np.ones(self.size, dtype=np.intp)
        for name, part in self.parts.items():
            if part.units() is not None:
                starts[self._slices[name]][1:] = 0
        return None if starts.all() else starts.cumsum() - 1

    def donate(self, fathers: Genes, mothers: Genes, donated: Mask) -> Genes:
        children = np.where(donated, mothers, fathers)
        for name, part in self.parts.items():
            if part.units() is not None:
                own = self._slices[name]
                children[:, own] = part.donate(fathers[:, own], mothers[:, own], donated[:, own])
        return children

    def distance(self, first: Genes, second: Genes) -> float:
        others = self.split(second)
        distances = (
            part.distance(own, others[name]) * part.size for name, part, own in self._each(first)
        )
        return sum(distances) / self.size

    def cardinality(self) -> float:
        return math.prod(float(part.cardinality()) for part in self.parts.values())

    def settings(self) -> dict[str, Any]:
        # Pairs, because the order of the parts decides the layout of the genes.
        return {"parts": list(self.parts.items())}

    def __repr__(self) -> str:
        return f"Mixed({self.parts!r})"


def _convert(genes: Genes, dtype: np.dtype[Any]) -> Genes:
    reinterpret = "f" in (genes.dtype.kind, dtype.kind)
    return genes.view(dtype) if reinterpret else genes.astype(dtype, copy=False)
