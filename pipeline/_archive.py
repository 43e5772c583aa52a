"""The best solutions that a run has seen."""

from __future__ import annotations

from dataclasses import dataclass

from operators import Population, Space
from pipeline._evaluation.cache import keys_of

CAPACITY = 100


@dataclass(frozen=True)
class Archive:
    """Gathers individuals, and ranks them only when a few times `CAPACITY` have piled up."""

    parts: tuple[Population, ...] = ()
    rows: int = 0

    def adding(self, *parts: Population) -> Archive:
        grown = Archive((*self.parts, *parts), self.rows + sum(map(len, parts)))
        return grown if grown.rows <= 4 * CAPACITY else Archive((grown.ranked(),), CAPACITY)

    def ranked(self) -> Population:
        """The best `CAPACITY`, best first. Of equals, the earliest comes first."""
        parts = [part.best(CAPACITY) if len(part) > 2 * CAPACITY else part for part in self.parts]
        return parts[0].join(*parts[1:]).best(CAPACITY)


def distinct(population: Population, space: Space) -> Population:
    """The first of each solution, in their order."""
    rows: dict[bytes, int] = {}
    for row, key in enumerate(keys_of(space, population.genes)):
        rows.setdefault(key, row)
    return population.take(list(rows.values()))
