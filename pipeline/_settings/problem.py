"""What to optimise."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from operators import Space
from operators.engine import require_callable, require_flag


@dataclass(frozen=True)
class Problem:
    """A fitness function, `def` or `async def`, and the space that its argument comes from.

    With `vectorized` the function takes a batch and returns one value per row. `constraints` and
    `repair` always take one solution: the first returns numbers that are all ≤ 0 when it is
    feasible, and the second returns the solution to evaluate in its place. `noisy` says that the
    same solution can score differently each time.
    """

    fitness: Callable[[Any], Any]
    space: Space
    _: KW_ONLY
    maximize: bool = True
    vectorized: bool = False
    constraints: Callable[[Any], Any] | None = None
    repair: Callable[[Any], Any] | None = None
    noisy: bool = False

    def __post_init__(self) -> None:
        require_callable("fitness", self.fitness)
        if not isinstance(self.space, Space):
            raise TypeError(f"space must be a space such as Real(0, 1, size=5), got {self.space!r}")
        for name in ("maximize", "vectorized", "noisy"):
            require_flag(name, getattr(self, name))
        for name in ("constraints", "repair"):
            if getattr(self, name) is not None:
                require_callable(name, getattr(self, name))

    @property
    def sign(self) -> float:
        """Turns a fitness into a value that is better when higher, and back."""
        return 1.0 if self.maximize else -1.0
