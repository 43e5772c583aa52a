"""Records that travel in the run's state."""

from typing import ClassVar, Self

import numpy as np

from operators._arrays import State


class Stored:
    """A dataclass of arrays and plain numbers, each kept under `prefix` and its field's name."""

    prefix: ClassVar[str]
    __match_args__: ClassVar[tuple[str, ...]]

    @classmethod
    def load(cls, state: State) -> Self | None:
        """The record in `state`, or None if there is none."""
        try:
            arrays = [state[cls.prefix + name] for name in cls.__match_args__]
        except KeyError:
            return None
        return cls(*[array if array.ndim else array.item() for array in arrays])

    def entries(self) -> State:
        return {self.prefix + name: np.asarray(value) for name, value in vars(self).items()}
