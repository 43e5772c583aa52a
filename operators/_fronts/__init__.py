"""The default search for several objectives."""

from operators._classic.selection import Tournament
from operators._fronts.assisted import FrontAssisted
from operators._fronts.chain import FrontCrossover, FrontMutation
from operators._fronts.replacement import FrontReplacement
from operators._fronts.variation import PRESSURE
from operators._recipes import Recipe

_POPULATION = 100
_OFFSPRING = 16


def recipe(batch: int | None) -> Recipe:
    offspring = batch or _OFFSPRING
    population = max(_POPULATION, offspring)
    return Recipe(
        population=population,
        selection=Tournament(PRESSURE),
        crossover=FrontCrossover(founders=offspring),
        mutation=FrontMutation(),
        replacement=FrontReplacement(elites=population - offspring),
        assisted=FrontAssisted(batch),
        restarts=None,
    )
