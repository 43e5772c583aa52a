"""The default search for several objectives."""

from operators._classic.selection import Tournament
from operators._fronts.assisted import FrontAssisted
from operators._fronts.chain import PRESSURE, FrontCrossover, FrontMutation
from operators._fronts.replacement import FrontReplacement
from operators._recipes import Recipe

_POPULATION = 100
_OFFSPRING = 16


def recipe(batch: int | None, noisy: bool) -> Recipe:
    offspring = batch or _OFFSPRING
    # Under noise nothing is cached, so every copy in the first population would be paid for.
    population = max(offspring, _OFFSPRING) if noisy else max(offspring, _POPULATION)
    return Recipe(
        population=population,
        selection=Tournament(PRESSURE),
        crossover=FrontCrossover(founders=population if noisy else offspring),
        mutation=FrontMutation(),
        replacement=FrontReplacement(elites=population - offspring),
        assisted=FrontAssisted(batch),
        restarts=None,
    )
