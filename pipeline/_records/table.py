"""Every evaluation of a run, in columns of bounded length."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from operators import Population, Space
from operators.engine import Mask, nobody

MAX_TRIALS = 25_000
MAX_GENES = 2_500_000
"""Past either of these, the table drops its older trials but for those that `essential` names."""
IMPROVEMENTS_PER_TRIAL = 4
"""The table holds this many times as many improvements as other trials."""
RUNNERS_UP = 100

NO_TRIAL = np.iinfo(np.int64).min
"""The number of a row that was not paid for."""

Rows: TypeAlias = NDArray[Any]
"""A structured array, with the fields that `Table` lists."""


def capacity_of(space: Space) -> int:
    """How many trials are always all kept."""
    return max(min(MAX_TRIALS, MAX_GENES // space.size), 2 * RUNNERS_UP)


def individuals(rows: Rows) -> Population:
    return Population(rows["genes"], rows["value"], rows["violation"])


def improvements(population: Population, record: Population) -> Mask:
    """Whether each is fitter than `record` and than all that come before it."""
    improved = np.zeros(len(population), dtype=bool)
    if population.leads(record):
        # In the ranking equals keep their order, so an improvement outranks all earlier rows.
        order = population.order
        improved[order] = order == np.minimum.accumulate(order)
        improved &= population.beats(record) if len(record) else population.ranked
    return improved


def essential(population: Population, improved: Mask, limit: int) -> Mask:
    """The latest `limit` improvements and the runners-up."""
    kept = np.zeros(len(population), dtype=bool)
    kept[np.flatnonzero(improved)[-limit:]] = True
    kept[population.order[:RUNNERS_UP]] = True
    return kept


class Table:
    """Rows are only ever appended or left out of a new buffer, so a view of them stays true."""

    def __init__(self, space: Space) -> None:
        self._space, self.capacity = space, capacity_of(space)
        self._dtype = np.dtype(
            [
                ("number", np.int64),
                ("generation", np.int64),
                ("value", float),
                ("violation", float),
                ("seconds", float),
                ("genes", space.dtype, (space.size,)),
                ("branch", np.uint8),
                ("improved", bool),
            ],
            align=True,
        )
        self._buffer = self.rows = np.zeros(0, self._dtype)
        self._improvements = self._reviewed = 0
        self.record = nobody(space)
        """The fittest individual of all."""

    def extend(self, count: int) -> Rows:
        """Append rows for the caller to fill in, and then to `review`."""
        start, end = len(self.rows), len(self.rows) + count
        if end > len(self._buffer):
            self._move(slice(None), room=count)
        self.rows = self._buffer[:end]
        return self._buffer[start:end]

    def review(self) -> bool:
        """Mark the new rows' improvements, keep to the bounds, and say if there was one."""
        rows = self.rows[self._reviewed :]
        population = individuals(rows)
        rows["improved"] = improved = improvements(population, self.record)
        if count := np.count_nonzero(improved):
            self.record = population.take(np.flatnonzero(improved)[-1:])
            self._improvements += int(count)
        limit = IMPROVEMENTS_PER_TRIAL * self.capacity
        if len(self.rows) - self._improvements > self.capacity or self._improvements > 2 * limit:
            kept = essential(individuals(self.rows), self.rows["improved"], limit)
            kept[-self.capacity // 2 :] = True
            self._move(kept)
            self._improvements = int(self.rows["improved"].sum())
        self._reviewed = len(self.rows)
        return bool(count)

    def _move(self, kept: Mask | slice, room: int = 0) -> None:
        """To a new buffer. The system gives it memory only as it fills."""
        # As plain bytes, which numpy copies whole rather than field by field.
        rows = self.rows.view(f"V{self._dtype.itemsize}")[kept]
        self._buffer = np.zeros(len(rows) + room + self.capacity, self._dtype)
        self._buffer.view(rows.dtype)[: len(rows)] = rows
        self.rows = self._buffer[: len(rows)]

    def runners_up(self) -> Population:
        """The fittest rows, best first. Of equals, the earliest comes first."""
        return individuals(self.rows).best(RUNNERS_UP)
