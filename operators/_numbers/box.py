"""Steps in a `Real` space: fractions of each range, over the genes that can vary."""

from typing import cast

import numpy as np

from operators._arrays import Floats, Genes
from operators._contracts import Operator
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.numeric import ALL, Columns, Real


class RealOperator(Operator):
    """Suits `Real` spaces alone."""

    def check(self, space: Space) -> None:
        if not isinstance(space, Real):
            raise self._refuse(space, "a Real space")


class Box:
    """Leaves out genes with `low == high`, which would look like directions of no variance."""

    def __init__(self, space: Space) -> None:
        self.space = cast(Real, space)
        self.size = max(int(np.count_nonzero(self.space.span)), 1)
        self._whole = self.size == space.size
        self._free: Columns = (
            ALL if self._whole else np.argsort(self.space.span == 0, kind="stable")[: self.size]
        )

    def steps(self, start: Genes, end: Genes) -> Floats:
        return self.space.gap(start, end)[..., self._free]

    def room(self, start: Genes) -> tuple[Floats, Floats]:
        """The steps from `start` to the lower bounds and to the upper."""
        return self.steps(start, self.space.low), self.steps(start, self.space.high)

    def touches(self, genes: Genes) -> bool:
        """Whether any gene lies on a bound."""
        return bool(((genes == self.space.low) | (genes == self.space.high))[:, self._free].any())

    def moved(self, start: Genes, steps: Floats) -> Genes:
        """Where `steps` lead from `start`, stopping at the bounds."""
        if self._whole:
            return self.space.shift(start, steps)
        padded = np.zeros((*steps.shape[:-1], self.space.size))
        padded[..., self._free] = steps
        return self.space.shift(start, padded)


def standing(population: Population, row: int) -> Floats:
    """What ranks one individual, in a form that the state can hold."""
    return np.array([population.values[row], population.violations[row]])


def holder(standing: Floats) -> Population:
    """An individual without genes that ranks as `standing` says."""
    return Population(np.empty((1, 0)), standing[:1], standing[1:])
