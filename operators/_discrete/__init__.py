"""The default search of spaces with discrete genes."""

from operators._classic.selection import Tournament
from operators._discrete.crossover import AdaptiveCrossover
from operators._discrete.guided import GuidedLinkage
from operators._discrete.mutation import AdaptiveMutation
from operators._discrete.replacement import FittestDistinct
from operators._discrete.restarts import StallRestarts
from operators._recipes import Recipe
from operators._spaces.base import Space
from operators._spaces.layout import layout_of


def recipe(space: Space, batch: int | None) -> Recipe:
    # Differential steps are as long as the population is wide, so it must not narrow too fast.
    smooth = layout_of(space).smooth
    return Recipe(
        population=32 if batch is None else max(batch, 2),
        selection=Tournament(1 if smooth else 3),
        crossover=AdaptiveCrossover(),
        mutation=AdaptiveMutation(),
        replacement=FittestDistinct(families=smooth),
        assisted=GuidedLinkage(anneal=True, batch=batch),
        restarts=StallRestarts(),
    )
