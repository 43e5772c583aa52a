"""Steps among a space's numbers: fractions of each range, over the genes that can vary."""

import numpy as np

from operators._arrays import Floats, Genes
from operators._spaces.base import Space
from operators._spaces.layout import layout_of


class Box:
    """Steps have a column for each of the `free` genes.

    That leaves out labels, and numbers with `low == high`, which would look like directions of no
    variance.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.layout = space, layout_of(space)
        self.free = self.layout.varying_numbers
        self.size = len(self.free)

    def steps(self, start: Genes, end: Genes) -> Floats:
        return self.layout.gaps(start, end)[..., self.free]

    def places(self, genes: Genes) -> Floats:
        """From 0 at the lower bounds to 1 at the upper."""
        return self.steps(self.layout.low, genes)

    def room(self, start: Genes) -> tuple[Floats, Floats]:
        """The steps from `start` to the lower bounds and to the upper."""
        return self.steps(start, self.layout.low), self.steps(start, self.layout.high)

    def moved(self, start: Genes, steps: Floats) -> Genes:
        """Where `steps` lead from `start`: the nearest values that are allowed."""
        padded = np.zeros((*steps.shape[:-1], self.space.size))
        padded[..., self.free] = steps
        return self.layout.shifted(*np.broadcast_arrays(start, padded))
