"""Which operators search a space unless the user picks others."""

from operators import _discrete, _fronts, _noise, _numbers
from operators._guided.handover import follows_numbers
from operators._recipes import Recipe, own_recipe
from operators._spaces.base import Space
from operators._spaces.conditional import require_space


def default_recipe(
    space: Space, objectives: int = 1, batch: int | None = None, noisy: bool = False
) -> Recipe:
    """The default search, with about `batch` new solutions a generation."""
    require_space(space)
    if objectives > 1:
        if own_recipe(space, batch):
            raise ValueError(
                f"the search of {type(space).__name__} minimises one length, not {objectives} "
                f"objectives; use Permutation({space.size}) with your own function"
            )
        return _fronts.recipe(batch, noisy)
    search = _numbers if follows_numbers(space) else _discrete
    recipe: Recipe = search.recipe(space, batch)
    return own_recipe(space, batch) or (_noise.recipe(recipe, batch) if noisy else recipe)
