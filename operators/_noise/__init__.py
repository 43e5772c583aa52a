"""The default search of noisy functions."""

from operators._noise.averaging import Averaging, QuietRestarts
from operators._recipes import Recipe


def recipe(ordinary: Recipe, batch: int | None) -> Recipe:
    assisted, restarts = ordinary["assisted"], ordinary["restarts"]
    return {
        **ordinary,
        "assisted": assisted and Averaging(assisted, batch),
        "restarts": restarts and QuietRestarts(restarts),
    }
