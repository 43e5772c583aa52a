"""Records that travel in the run's state."""

import inspect
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from operators._arrays import State


class Stored:
    """A dataclass of arrays and plain numbers, each kept under `prefix` and its field's name."""

    prefix: ClassVar[str]
    _names: ClassVar[dict[str, str]]
    _required: ClassVar[set[str]]

    def __init_subclass__(cls) -> None:
        inherited = getattr(cls, "_names", {})
        cls._names = inherited | {
            field: cls.prefix + field for field in inspect.get_annotations(cls)
        }
        cls._required = {field for field in cls._names if not hasattr(cls, field)}

    @classmethod
    def load(cls, state: State, owner: str = "") -> Self | None:
        """The record in `state`, or None if there is none.

        A field that it did not have when it was saved takes its default. If that field has no
        default, the record counts as absent, and its operator learns it again.
        """
        names = {field: owner + name for field, name in cls._names.items()}
        saved = {field: state[name] for field, name in names.items() if name in state}
        if not (saved and cls._required <= saved.keys()):
            return None
        return cls(**{field: a if a.ndim else a.item() for field, a in saved.items()})

    def entries(self, owner: str = "") -> dict[str, NDArray[Any]]:
        """`owner` goes before each name, where several operators keep records of one kind."""
        return {
            owner + name: np.asarray(getattr(self, field)) for field, name in self._names.items()
        }
