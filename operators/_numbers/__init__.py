"""The default search of `Real` spaces."""

from operators._classic.replacement import Elitist
from operators._numbers.chain import AdaptiveGaussian, Centroid, Truncation
from operators._numbers.guided import GuidedCrossover
from operators._numbers.restarts import GrowingRestarts
from operators._recipes import Recipe
from operators._spaces.base import Space
from operators._spaces.numeric import Real

__all__ = ["AdaptiveGaussian", "GrowingRestarts", "GuidedCrossover"]


def suits(space: Space) -> bool:
    return isinstance(space, Real)


def recipe(space: Space, batch: int | None) -> Recipe:
    return Recipe(
        population=14,
        selection=Truncation(),
        crossover=Centroid(),
        mutation=AdaptiveGaussian(),
        # The run keeps its best anyway. In the population it would tie the centroid to one basin.
        replacement=Elitist(elites=0),
        assisted=GuidedCrossover(),
        restarts=GrowingRestarts(),
    )
