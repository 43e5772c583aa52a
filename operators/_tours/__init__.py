"""The search on travelling salesman tours. It needs numba, so it is imported on first use."""

from operators._recipes import Recipe, own_recipe
from operators._tours.search import (
    AssistedCycles,
    EdgeAssembly,
    Everyone,
    Lineages,
    LocalSearch,
    TourRestarts,
)
from operators._tours.space import TourLength, Tours

__all__ = ["TourLength", "Tours"]


@own_recipe.register
def _tour_recipe(space: Tours, batch: int | None) -> Recipe:
    return Recipe(
        # Fewer beyond 20,000 cities, so that a generation stays short.
        population=max(8, batch or min(30, 600_000 // space.size)),
        selection=Everyone(),
        crossover=EdgeAssembly(),
        mutation=LocalSearch(),
        replacement=Lineages(),
        assisted=AssistedCycles(),
        restarts=TourRestarts(),
    )
