"""The first release's defaults, whose settings a program may still name in a sweep."""

from operators._classic.replacement import Elitist
from operators._classic.selection import Tournament
from operators._discrete.assisted import LinkageAssisted
from operators._discrete.crossover import AdaptiveCrossover
from operators._discrete.mutation import AdaptiveMutation
from operators._discrete.replacement import FittestDistinct
from operators._discrete.restarts import StallRestarts
from operators._numbers.chain import AdaptiveGaussian, Centroid, Truncation
from operators._numbers.guided import GuidedCrossover
from operators._numbers.restarts import GrowingRestarts
from operators._recipes import Recipe, own_recipe
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._spaces.numeric import Real


def first_recipe(space: Space) -> Recipe:
    if own := own_recipe(space, None):
        return own
    if isinstance(space, Real):
        return Recipe(
            population=14,
            selection=Truncation(),
            crossover=Centroid(),
            mutation=AdaptiveGaussian(),
            replacement=Elitist(elites=0),
            assisted=GuidedCrossover(),
            restarts=GrowingRestarts(),
        )
    smooth = layout_of(space).smooth
    return Recipe(
        population=32,
        selection=Tournament(1 if smooth else 3),
        crossover=AdaptiveCrossover(),
        mutation=AdaptiveMutation(),
        replacement=FittestDistinct(families=smooth),
        assisted=LinkageAssisted(),
        restarts=StallRestarts(),
    )
