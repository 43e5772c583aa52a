"""The default search of spaces with discrete genes."""

from operators._assisted import AssistedCrossover
from operators._crossover import Order, Uniform
from operators._defaults import Recipe, default_recipe
from operators._mutation import Inversion, Reset
from operators._replacement import Elitist
from operators._selection import Tournament
from operators._spaces.base import Space
from operators._spaces.discrete import Binary, Choice, Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Integer


@default_recipe.register(Binary | Choice | Integer | Mixed | Permutation)
def _recipe(space: Space) -> Recipe:
    ordered = isinstance(space, Permutation)
    return Recipe(
        population=32,
        selection=Tournament(),
        crossover=Order() if ordered else Uniform(),
        mutation=Inversion() if ordered else Reset(),
        replacement=Elitist(),
        assisted=AssistedCrossover(mothers=2),
        restarts=None,
    )
