"""The spaces that the discrete operators suit."""

from operators._contracts import Operator
from operators._spaces.base import Space
from operators._spaces.discrete import Binary, Choice, Permutation
from operators._spaces.layout import parts_of
from operators._spaces.numeric import Numeric, Real
from operators._spaces.subset import Subset


class Discrete(Operator):
    """An operator for the spaces that have a `Layout`."""

    def check(self, space: Space) -> None:
        known = Binary | Choice | Permutation | Subset | Numeric
        if isinstance(space, Real) or not all(isinstance(part, known) for part in parts_of(space)):
            raise self._refuse(
                space, "a Binary, Integer, Choice, Permutation, Subset or Mixed space"
            )
