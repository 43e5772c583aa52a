"""The default search of spaces with numbers."""

from operators._classic.replacement import Elitist
from operators._numbers.chain import AdaptiveGaussian, Centroid, Truncation
from operators._numbers.restarts import GrowingRestarts
from operators._numbers.screening import POPULATION, ScreenedCrossover, population_for
from operators._recipes import Recipe
from operators._spaces.base import Space

_BURST, _LARGEST_BURST = 32, 128


def recipe(space: Space, batch: int | None) -> Recipe:
    if batch is None:
        population, assisted = POPULATION, ScreenedCrossover()
    else:
        # A burst of whole batches leaves no worker idle.
        burst = -(-_BURST // batch) * batch if batch <= _LARGEST_BURST else 0
        population, assisted = population_for(batch), ScreenedCrossover(batch=batch, burst=burst)
    return Recipe(
        population=population,
        selection=Truncation(),
        crossover=Centroid(),
        mutation=AdaptiveGaussian(),
        # The run keeps its best anyway. In the population it would tie the centroid to one basin.
        replacement=Elitist(elites=0),
        assisted=assisted,
        restarts=GrowingRestarts(),
    )
