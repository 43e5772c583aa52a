"""A set of operators that together make a search."""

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
def own_recipe(space: Space, batch: int | None) -> Recipe | None:
    """The search of a space that brings its own, as tours do. Such a space registers it."""
    return None
