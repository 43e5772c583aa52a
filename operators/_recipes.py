"""Which operators search a space unless the user picks others."""

from functools import singledispatch
from typing import TypedDict

from operators._contracts import (
    Assisted,
    Crossover,
    Mutation,
    Replacement,
    RestartRule,
    Selection,
)
from operators._spaces.base import Space


class Recipe(TypedDict):
    """The fields of an `Algorithm`."""

    population: int
    selection: Selection
    crossover: Crossover
    mutation: Mutation
    replacement: Replacement
    assisted: Assisted | None
    restarts: RestartRule | None


@singledispatch
def default_recipe(space: Space) -> Recipe:
    """The default search. Each kind of space registers its own."""
    raise TypeError(f"space must be a space such as Real(0, 1, size=5), got {space!r}")
