"""What is known of solutions once their evaluation has ended."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from operators import Population
from operators.engine import Genes
from pipeline._settings.objectives import Objectives
from pipeline._settings.returns import Constraints, Returned, violation_of

Measurement: TypeAlias = tuple[Any, ...]
"""One solution's entries of `Measurements`."""


class Measurements(NamedTuple):
    """Columns, because a vectorized function returns thousands of rows at once."""

    values: Sequence[Any]
    """The fitness, signed so that higher is better. NaN where the evaluation failed."""
    violations: Sequence[float]
    seconds: Sequence[float]
    retries: Sequence[int]
    errors: Sequence[str | None]
    constraints: Sequence[tuple[float, ...]]
    extras: Sequence[dict[str, Any] | None]

    @staticmethod
    def of(rows: Iterable[Measurement]) -> Measurements:
        entries, width = list(chain.from_iterable(rows)), len(Measurements._fields)
        return Measurements(*(entries[column::width] for column in range(width)))

    @staticmethod
    def unscored(nothing: Any, constraints: Sequence[tuple[float, ...]]) -> Measurements:
        """Rows without a fitness, for which `nothing` stands."""
        count, violations = len(constraints), list(map(violation_of, constraints))
        none = [None] * count
        zeros = [0] * count
        return Measurements([nothing] * count, violations, zeros, zeros, none, constraints, none)

    def rows(self) -> Iterator[Measurement]:
        return zip(*self, strict=True)


@dataclass(frozen=True, eq=False)
class Batch:
    """Solutions that one branch had evaluated together."""

    branch: str
    generation: int
    genes: Genes
    keys: list[bytes]
    measured: Measurements
    places: list[int] | None = None
    """If only some of the solutions were kept, the place of each among them all."""

    numbers: list[int] | None = None
    """Given where they are settled already. Negative ones are for rows that are not trials."""

    @property
    def count(self) -> int:
        """The evaluations that it stands for."""
        if self.numbers and self.numbers[0] < 0:
            return 0
        return len(self.keys) if self.places is None else self.places[-1] + 1

    def entries(self) -> Iterator[tuple[bytes, tuple[Any, float]]]:
        """For the cache."""
        return zip(self.keys, zip(*self.measured[:2], strict=True), strict=True)

    def population(self) -> Population:
        values, violations = (np.array(column, dtype=float) for column in self.measured[:2])
        return Population(self.genes, values, violations)

    def take(self, rows: list[int]) -> Batch:
        measured = Measurements._make([column[row] for row in rows] for column in self.measured)
        keys = [self.keys[row] for row in rows]
        numbers = self.numbers and [self.numbers[row] for row in rows]
        return Batch(self.branch, self.generation, self.genes[rows], keys, measured, None, numbers)


def measurements_of(
    read: Returned, limits: Sequence[Constraints], objectives: Objectives, seconds: float
) -> list[Measurement]:
    """The rows of one call. `limits` are the problem's constraints for each, if it has any."""
    count = len(read.fitness)
    constraints = list(map(operator.add, limits, read.constraints)) if limits else read.constraints
    violations = list(map(violation_of, constraints)) if any(constraints) else [0.0] * count
    values, shares = objectives.values_of(read.fitness), [seconds / count] * count
    columns = values, violations, shares, [0] * count, [None] * count, constraints, read.extras
    return list(zip(*columns, strict=True))


def population_of(genes: Genes, entries: Sequence[tuple[Any, float]]) -> Population:
    values, violations = [entry[0] for entry in entries], [entry[1] for entry in entries]
    return Population(genes, np.array(values, dtype=float), np.array(violations, dtype=float))
