"""Every evaluation of a run, in columns of bounded length."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from operators import Population, Space
from operators.engine import Indices, Mask, Observations, bare, compromise
from pipeline._records.front import front_of

MAX_TRIALS = 25_000
MAX_GENES = 2_500_000
"""Past either of these, the table drops its older trials but for those that `essential` names."""
IMPROVEMENTS_PER_TRIAL = 4
"""The table holds this many times as many improvements as other trials."""
RUNNERS_UP = 100

NO_TRIAL = np.iinfo(np.int64).min
"""The number of a solution that was skipped, or whose trial an older checkpoint did not keep."""

Rows: TypeAlias = NDArray[Any]
"""A structured array, with the fields that `Table` lists."""


def capacity_of(space: Space) -> int:
    """How many trials are always all kept."""
    return max(min(MAX_TRIALS, MAX_GENES // space.size), 2 * RUNNERS_UP)


def individuals(rows: Rows) -> Population:
    return Population(rows["genes"], rows["value"], rows["violation"])


def improvements(population: Population, record: Population) -> Mask:
    """Whether each is fitter than `record` and than all before it, or else is on their front."""
    improved = np.zeros(len(population), dtype=bool)
    if population.values.ndim > 1:
        improved[population.front] = True
        return improved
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
    if population.values.ndim == 1:
        kept[population.order[:RUNNERS_UP]] = True
    return kept


class Table:
    """Rows are only ever appended or left out of a new buffer, so a view of them stays true.

    Trials have numbers from 0, `known=` points negative ones, and any other row `NO_TRIAL`.
    """

    def __init__(self, space: Space, objectives: int) -> None:
        self._shape = (objectives,) if objectives > 1 else ()
        self._space, self.capacity = space, capacity_of(space)
        self._buffer = self.rows = np.zeros(0, self._dtype(0))
        self.details: dict[int, tuple[dict[str, Any] | None, str | None]] = {}
        """The extras and the error of the rows that have either, by number."""
        self.presumed: Indices = np.zeros(0, np.intp)
        """The known points that count as feasible only while they have every constraint's value."""
        self._reviewed = self._room = 0
        """`_room` is how many rows can surely be added within the bounds."""
        self._lead(np.zeros(0, np.intp))

    def _dtype(self, constraints: int) -> np.dtype[Any]:
        fields: list[Any] = [
            ("number", np.int64),
            ("generation", np.int64),
            ("value", float, self._shape),
            ("violation", float),
            ("seconds", float),
            ("constraints", float, (constraints,)),
            ("genes", self._space.dtype, (self._space.size,)),
            ("branch", np.uint8),
            ("improved", bool),
        ]
        return np.dtype(fields, align=True)

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no spare room, so it moves to a buffer of its own before it writes."""
        return vars(self) | {"_buffer": self.rows, "details": dict(self.details)}

    @property
    def width(self) -> int:
        """The most constraints that any row has."""
        return int(self.rows["constraints"].shape[1])

    def extend(self, count: int, constraints: int = 0) -> Rows:
        """Append rows for the caller to fill in, and then to `review`."""
        self.widen(constraints)
        start, end = len(self.rows), len(self.rows) + count
        if end > len(self._buffer):
            self._move(slice(None), room=count)
        self.rows = self._buffer[:end]
        self.rows["constraints"][start:] = np.nan
        return self._buffer[start:end]

    def review(self) -> Mask:
        """Mark which new rows are improvements, return that, and keep to the bounds."""
        rows = self.rows[self._reviewed :]
        rows["improved"] = improved = self._extend_front() if self._shape else self._extend_best()
        self._room -= len(rows)
        if self._room < 0:
            self._keep_to_bounds()
        self._reviewed = len(self.rows)
        return improved

    def _extend_best(self) -> Mask:
        improved = improvements(individuals(self.rows[self._reviewed :]), self.best)
        if improved.any():
            self._lead(self._reviewed + np.flatnonzero(improved)[-1:])
        return improved

    def _extend_front(self) -> Mask:
        """An improvement joins the front, and does not merely equal one of its members."""
        everyone, new = bare(individuals(self.rows)), np.arange(self._reviewed, len(self.rows))
        improved = everyone.take(new).surpasses(everyone.take(self.leaders))
        if improved.any():
            candidates = np.concatenate([self.leaders, new[improved]])
            self._lead(candidates[front_of(everyone.take(candidates), slack=0.25)])
            improved &= np.isin(new, self.leaders)
        return improved

    def front(self) -> Indices:
        """The rows that nothing dominates, equals included, or those that come closest."""
        return front_of(individuals(self.rows))

    def restore(self, leaders: Indices) -> None:
        """In place of `review`, for the rows of a checkpoint."""
        self._lead(leaders)
        self._reviewed = len(self.rows)

    def place_of(self, number: int) -> int | None:
        places = np.flatnonzero(self.rows["number"] == number)
        return int(places[0]) if len(places) else None

    def rearrange(self, order: Indices) -> None:
        """Keep these rows in this order, and judge them all anew."""
        self._move(order)
        self._reviewed = self._room = 0
        self._lead(order[:0])
        self.review()

    def doubt(self) -> bool:
        """Rank the `presumed` that lack a constraint as infeasible. True if there are any."""
        rows = self.rows
        lacking = np.isnan(rows["constraints"]).any(axis=1) & (rows["violation"] == 0)
        lacking &= np.isin(rows["number"], self.presumed) & individuals(rows).ranked
        if lacking.any():
            self._move(slice(None))
            self.rows["violation"][lacking] = np.inf
            self.rearrange(np.arange(len(rows)))
        return bool(lacking.any())

    @property
    def doubted(self) -> Mask:
        """The rows whose feasibility is unknown."""
        unlimited: Mask = self.rows["violation"] == np.inf
        return unlimited & np.isin(self.rows["number"], self.presumed)

    def _lead(self, leaders: Indices) -> None:
        self.leaders = leaders
        """The row of the fittest individual, or the rows of the front, if any can be ranked."""
        self.best = self.compromise(leaders)

    def compromise(self, leaders: Indices) -> Population:
        """The one of these rows that stands for them all."""
        values = self.rows["value"][leaders]
        place = (
            compromise(values) if self._shape and len(values) and not np.isnan(values).any() else 0
        )
        return individuals(self.rows[leaders[place : place + 1]])

    def _keep_to_bounds(self) -> None:
        limit = IMPROVEMENTS_PER_TRIAL * self.capacity
        bounds = np.array([self.capacity, self.capacity, 2 * limit])
        trials, others, improvements = _kinds(self.rows) > bounds
        if trials or others or improvements:
            self._thin(limit, of_trials=trials or improvements)
        self._room = int((bounds - _kinds(self.rows)).min())

    def _thin(self, limit: int, of_trials: bool) -> None:
        numbers = self.rows["number"]
        kept = essential(individuals(self.rows), self.rows["improved"], limit)
        kept[-self.capacity // 2 :] = kept[self.leaders] = True
        kept |= (numbers > NO_TRIAL) & ((numbers < 0) | (not of_trials))
        self.leaders = kept.cumsum()[self.leaders] - 1
        self._move(kept)
        if self.details:
            left = self.details.keys() & set(self.rows["number"].tolist())
            self.details = {number: self.details[number] for number in sorted(left)}

    def _move(self, kept: Indices | Mask | slice, room: int = 0) -> None:
        """To a new buffer. The system gives it memory only as it fills."""
        places = np.arange(len(self.rows))[kept]
        self._buffer = np.zeros(len(places) + room + self.capacity, self.rows.dtype)
        moved, plain = self._buffer[: len(places)], f"V{self.rows.itemsize}"
        # As plain bytes, which numpy copies whole. In any other mode it would copy them twice.
        self.rows.view(plain).take(places, out=moved.view(plain), mode="clip")
        self.rows = moved

    def widen(self, constraints: int) -> bool:
        """Make room for so many constraints. True if that casts `doubt` on a known point."""
        if constraints <= self.width:
            return False
        wider = np.zeros(len(self.rows), self._dtype(constraints))
        wider["constraints"] = np.nan
        for name in wider.dtype.names or ():
            column = self.rows[name]
            wider[name][..., : column.shape[-1]] = column
        self._buffer = self.rows = wider
        return len(self.presumed) > 0 and self.doubt()

    def observations(self) -> Observations:
        rows = self.rows
        return Observations(rows["genes"], rows["value"], rows["violation"], rows["constraints"])


def _kinds(rows: Rows) -> NDArray[np.int64]:
    """How many are ordinary trials, ordinary rows of `NO_TRIAL`, and improvements."""
    numbers = rows["number"][~rows["improved"]]
    counts = np.count_nonzero(numbers >= 0), np.count_nonzero(numbers == NO_TRIAL)
    return np.array([*counts, len(rows) - len(numbers)])
