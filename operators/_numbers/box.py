"""Steps among a space's numbers: fractions of each range, over the genes that can vary."""

from functools import cached_property

import numpy as np

from operators._arrays import Floats, Genes
from operators._contracts import Operator
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._spaces.numeric import ALL, Columns, Real


class NumberOperator(Operator):
    """Suits spaces of numbers, which may have bits and choices beside them."""

    uses_blas = True

    def check(self, space: Space) -> None:
        if not has_numbers(space):
            raise self._refuse(space, "Real or Integer genes, and no Permutation or Subset")


def has_numbers(space: Space) -> bool:
    layout = layout_of(space)
    return bool(layout.numeric.any() and not (layout.ordered | layout.in_subset).any())


class Box:
    """`gap` and `shift` have a column for every gene, as `Layout` does.

    The others have one for each `free` gene. That leaves out labels, and numbers with
    `low == high`, which would look like directions of no variance.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.layout = space, layout_of(space)
        varying = self.layout.varying_numbers
        self.size = max(len(varying), 1)
        self._whole = self.size == space.size
        self.free: Columns = ALL if self._whole else varying if len(varying) else slice(1)
        self._real = space if isinstance(space, Real) else None
        self._low = self.layout.low

    @cached_property
    def high(self) -> Genes:
        return self._real.high if self._real else self.shift(self._low, np.array(2.0))

    def gap(self, start: Genes, end: Genes) -> Floats:
        return self._real.gap(start, end) if self._real else self.layout.gaps(start, end)

    def shift(self, start: Genes, steps: Floats) -> Genes:
        if self._real:
            return self._real.shift(start, steps)
        return self.layout.shifted(*np.broadcast_arrays(start, steps))

    def steps(self, start: Genes, end: Genes) -> Floats:
        return self.gap(start, end)[..., self.free]

    def room(self, start: Genes) -> tuple[Floats, Floats]:
        """The steps from `start` to the lower bounds and to the upper."""
        return self.steps(start, self._low), self.steps(start, self.high)

    def touches(self, genes: Genes) -> bool:
        """Whether any gene lies on a bound."""
        return bool(((genes == self._low) | (genes == self.high))[:, self.free].any())

    def moved(self, start: Genes, steps: Floats) -> Genes:
        """Where `steps` lead from `start`, stopping at the bounds."""
        if self._whole:
            return self.shift(start, steps)
        padded = np.zeros((*steps.shape[:-1], self.space.size))
        padded[..., self.free] = steps
        return self.shift(start, padded)
