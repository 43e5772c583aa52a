"""The default search of `Real` spaces."""

from operators._assisted import AssistedCrossover
from operators._crossover import SBX
from operators._defaults import Recipe, default_recipe
from operators._mutation import Polynomial
from operators._replacement import Elitist
from operators._selection import Tournament
from operators._spaces.numeric import Real


@default_recipe.register
def _recipe(space: Real) -> Recipe:
    return Recipe(
        population=32,
        selection=Tournament(),
        crossover=SBX(),
        mutation=Polynomial(),
        replacement=Elitist(),
        assisted=AssistedCrossover(mothers=2),
        restarts=None,
    )
