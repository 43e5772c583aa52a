"""Records that travel in the run's state."""

import inspect
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from operators._arrays import State


class Stored:
    """A dataclass of arrays and plain numbers, each kept under `prefix` and its field's name."""

    prefix: ClassVar[str]
    _names: ClassVar[list[str]]

    def __init_subclass__(cls) -> None:
        cls._names = [cls.prefix + name for name in inspect.get_annotations(cls)]

    @classmethod
    def load(cls, state: State) -> Self | None:
        """The record in `state`, or None if there is none."""
        if cls._names[0] not in state:
            return None
        return cls(*[a if a.ndim else a.item() for a in map(state.__getitem__, cls._names)])

    def entries(self) -> dict[str, NDArray[Any]]:
        return dict(zip(self._names, map(np.asarray, vars(self).values()), strict=True))
