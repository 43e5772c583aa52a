"""Many parts' numbers as a few spaces, so that one array operation serves each kind."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from operators._arrays import Genes, Indices
from operators._spaces.numeric import Integer, Numeric, Real


@dataclass(frozen=True, eq=False)
class Numbers:
    """The columns that hold one kind of number, as a space of their own."""

    columns: Indices
    space: Numeric

    def read(self, genes: Genes) -> Genes:
        return genes[..., self.columns].view(self.space.dtype)

    def write(self, genes: Genes, values: Genes) -> None:
        genes[..., self.columns] = values.view(genes.dtype)


def merge_numbers(parts: Iterable[tuple[slice, Numeric]]) -> list[Numbers]:
    kinds: dict[tuple[bool, bool, bool], list[tuple[slice, Numeric]]] = {}
    for own, part in parts:
        kind = isinstance(part, Integer), part.log, part.step is None
        kinds.setdefault(kind, []).append((own, part))
    return [_merge(alike) for alike in kinds.values()]


def _merge(parts: list[tuple[slice, Numeric]]) -> Numbers:
    columns = np.concatenate([np.arange(own.start, own.stop) for own, _ in parts])
    first = parts[0][1]
    if len(parts) == 1:
        return Numbers(columns, first)
    low = np.concatenate([part.low for _, part in parts])
    high = np.concatenate([part.high for _, part in parts])
    steps = [part.step for _, part in parts if part.step is not None]
    if not steps:
        return Numbers(columns, Real(low, high, log=first.log))
    kind = Integer if isinstance(first, Integer) else Real
    return Numbers(columns, kind(low, high, step=np.concatenate(steps), log=first.log))
