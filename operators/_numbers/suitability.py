"""The spaces that the operators for numbers suit."""

from operators._contracts import Operator
from operators._spaces.base import Space
from operators._spaces.layout import layout_of


class NumberOperator(Operator):
    """Suits spaces of numbers, which may have bits and choices beside them."""

    uses_blas = True

    def check(self, space: Space) -> None:
        layout = layout_of(space)
        if not layout.numeric.any() or (layout.ordered | layout.in_subset).any():
            raise self._refuse(space, "Real or Integer genes, and no Permutation or Subset")
