"""The best solutions that a run has seen."""

import numpy as np

from operators import Population, Space
from pipeline._evaluation.cache import keys_of

CAPACITY = 100


def fittest(*populations: Population) -> Population:
    """The best `CAPACITY` of all, best first. Of equals, the earliest comes first."""
    parts = [part.best(CAPACITY) if len(part) > CAPACITY else part for part in populations]
    return parts[0].join(*parts[1:]).best(CAPACITY)


def admit(archive: Population, found: list[Population]) -> Population:
    """The archive with the best of `found`: the same object if none of them gets in."""
    if len(archive) == CAPACITY and not archive.violations[-1]:
        # Most generations of a long run end here.
        last = archive.values[-1]
        found = [part for part in found if np.isnan(last) or (part.values > last).any()]
    return fittest(archive, *found) if found else archive


def distinct(population: Population, space: Space) -> Population:
    """The first of each solution, in their order."""
    rows: dict[bytes, int] = {}
    for row, key in enumerate(keys_of(space, population.genes)):
        rows.setdefault(key, row)
    return population.take(list(rows.values()))
