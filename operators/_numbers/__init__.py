"""The default search of spaces with numbers."""

from operators._classic.replacement import Elitist
from operators._numbers.box import Box, has_numbers
from operators._numbers.chain import AdaptiveGaussian, Centroid, Truncation
from operators._numbers.guided import GuidedCrossover
from operators._numbers.restarts import GrowingRestarts, PreciseRestarts
from operators._numbers.screening import POPULATION, ScreenedCrossover, population_for
from operators._recipes import Recipe
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._spaces.numeric import Real

__all__ = ["AdaptiveGaussian", "GrowingRestarts", "GuidedCrossover"]

_BURST, _LARGEST_BURST = 32, 128
_FINE, _MAX_COARSE = 1 / 12, 12


def suits(space: Space) -> bool:
    """Many labels or coarse integers, as in a colouring, are a matter for the discrete search."""
    if not has_numbers(space):
        return False
    layout = layout_of(space)
    # On a log scale the steps are finest at the top.
    grains = layout.grain_at(Box(space).high)[layout.varying_numbers]
    fine = int((grains < _FINE).sum())
    few_coarse = len(layout.movable) - fine <= max(_MAX_COARSE, 2 * fine)
    return isinstance(space, Real) or (len(grains) > 0 and few_coarse)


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
        restarts=PreciseRestarts(),
    )
