"""Parameters as the points that a model reads, and as things to draw at random."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from operators.engine import Floats, Indices, Mask
from pipeline.analysis._parameters import INACTIVE, Part

_FEW = 32
"""Up to so many steps of a number count alike. Other values count by the stretch around them."""
_LABEL_LENGTH = 0.35
"""Puts two options about as far apart as two random values of a number."""


@dataclass(frozen=True, eq=False)
class Factor:
    """What can vary by itself: a number, a choice, or a whole `Shares`, `Subset` or order."""

    name: str
    part: Part
    points: Floats
    """A row for each trial."""
    active: Mask

    @cached_property
    def _distinct(self) -> tuple[Floats, Indices]:
        """Its values in order, and a trial with each."""
        rows = np.flatnonzero(self.active)
        values, first = np.unique(self.points[rows], axis=0, return_index=True)
        return values, rows[first]

    def draw(self, count: int, rng: Generator) -> Indices:
        """Trials whose values cover what was tried evenly, wherever the search spent its time."""
        values, rows = self._distinct
        strata = (rng.permutation(count) + rng.random(count)) / count
        stepped = self.part.kind == "Integer" or "step" in self.part.settings
        if self.part.kind in ("Real", "Integer") and not (stepped and len(values) <= _FEW):
            line = values[:, 0]
            picks = np.searchsorted((line[1:] + line[:-1]) / 2, line[0] + strata * np.ptp(line))
        else:
            picks = (strata * len(values)).astype(int)
        drawn: Indices = rows[picks]
        return drawn


def width_of(part: Part) -> int:
    """At most how many columns a model needs for it."""
    options = len(part.options)
    if part.kind == "Subset":
        return options
    return len(part.headings) * (options if options > 2 else 1)


def factors_of(part: Part, solutions: Sequence[Any]) -> Iterator[Factor]:
    active = np.array([part.value_in(each) is not INACTIVE for each in solutions], dtype=bool)
    if not active.any():
        return
    places = range(len(part.headings))
    if part.kind in ("Real", "Integer"):
        columns = [part.range_of(at).fractions(part.numbers(solutions, at)) for at in places]
        named = zip(part.headings, (column[:, None] for column in columns), strict=True)
    elif part.is_label:
        tables = (_indicators(part.numbers(solutions, at)[:, None]) for at in places)
        named = zip(part.headings, tables, strict=True)
    elif part.kind in ("Shares", "Subset", "Permutation"):
        named = zip([part.name], [_whole(part, solutions)], strict=True)
    else:
        return
    for name, points in named:
        # An inactive value has no effect, so any constant would do. The mean suits a model best.
        points = np.where(active[:, None], points, points[active].mean(axis=0))
        yield Factor(name, part, points, active)


def _whole(part: Part, solutions: Sequence[Any]) -> Floats:
    table = np.column_stack([part.numbers(solutions, at) for at in range(len(part.headings))])
    if part.kind == "Permutation":
        table = np.argsort(table, axis=1) / table.shape[1]
    return _indicators(table) if part.kind == "Subset" else table


def _indicators(places: Floats) -> Floats:
    """A column for each option that was tried, which is raised in the rows that hold it."""
    tried = np.unique(places[~np.isnan(places)])
    held: Floats = (places[:, :, None] == tried).any(axis=1) * _LABEL_LENGTH
    return held[:, :1] * math.sqrt(2) if len(tried) == 2 else held
