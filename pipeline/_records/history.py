"""A few numbers for each generation."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

BRANCHES = ("initial", "canonical", "assisted", "restart", "known")


@dataclass(frozen=True, slots=True)
class Record:
    """One generation, with the fields of its log event but for the clock.

    Generation 0 is the first population. Fitness is in the user's sign, and a missing figure None.
    """

    generation: int
    evaluations: int
    best: float | None
    violation: float
    mean: float | None
    spread: float | None
    diversity: float
    population: int
    canonical_evaluations: int
    assisted_evaluations: int
    cache_hits: int
    failures: int
    assisted_rounds: int
    assisted_gain: float
    improved: bool
    restarted: bool
    best_branch: str


@dataclass(frozen=True, slots=True)
class Progress(Record):
    """What `on_generation` gets: the record, the best solution so far and the run's seconds."""

    solution: Any
    seconds: float


_values = operator.attrgetter(*Record.__slots__)


def fields_of(record: Record) -> dict[str, Any]:
    return dict(zip(Record.__slots__, _values(record), strict=True))


_LAYOUT = struct.Struct("<q5d6Id2?B")
"""A record without its number. Checkpoints store these bytes."""


class History(Sequence[Record]):
    """A run's records, packed so that a long run stays small."""

    def __init__(self, packed: bytes = b"") -> None:
        self._packed = bytearray(packed)

    def append(self, record: Record) -> None:
        _, *numbers, branch = _values(record)
        numbers = [math.nan if number is None else number for number in numbers]
        self._packed += _LAYOUT.pack(*numbers, BRANCHES.index(branch))

    def to_bytes(self) -> bytes:
        return bytes(self._packed)

    def __len__(self) -> int:
        return len(self._packed) // _LAYOUT.size

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> list[Record]: ...
    def __getitem__(self, index: int | slice) -> Record | list[Record]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        generation = range(len(self))[index]
        *numbers, branch = _LAYOUT.unpack_from(self._packed, generation * _LAYOUT.size)
        fields: list[Any] = [None if math.isnan(number) else number for number in numbers]
        fields.append(BRANCHES[branch])
        return Record(generation, *fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<History of {len(self)} records>"
