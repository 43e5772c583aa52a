"""How the chain keeps whole numbers, bits and choices moving while its steps shrink."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, State
from operators._numbers.box import Box
from operators._numbers.distribution import Distribution, rank_weights
from operators._spaces.layout import Layout

_AIM, _REMAINDER = Distribution.prefix + "aim", Distribution.prefix + "remainder"
_DRAWN, _OFFSETS = "rounding.drawn", "rounding.offsets"
_CHANGED = 0.3
"""The share of children in whom some stepped number changes, at the least."""
_RELABELLED = 0.15
"""The share of children who get a random value for some bit or choice."""


class Rounding:
    """Stepped numbers are searched as reals. Their centre is the `aim` plus a remainder."""

    def __init__(self, box: Box, state: State) -> None:
        self._box, self._state = box, state
        self._stepped = box.layout.grain[box.free] > 0

    def bred(
        self, origins: Genes, steps: Floats, distribution: Distribution
    ) -> tuple[Genes, State]:
        """The children, and notes of where they were meant to be."""
        box, offsets = self._box, np.zeros(steps.shape)
        if _AIM in self._state:
            # A centroid of rounded genes has lost the fractions. Other crossovers may be far off.
            offsets = box.steps(origins, self._state[_AIM]) + self._state[_REMAINDER]
            offsets *= self._stepped & (np.abs(offsets) < 1.5 * self._grain(origins))
        genes = box.moved(origins, offsets + steps)
        if distribution.slanted:
            lowest, highest = box.room(origins)
            slack = self._grain(origins) / 2
            steps = distribution.slid(steps, lowest - slack - offsets, highest + slack - offsets)
            genes = box.moved(origins, offsets + steps)
        return genes, {_DRAWN: steps, _OFFSETS: offsets}

    def unrounded(self, steps: Floats, notes: State) -> Floats:
        """The steps that were taken, but as they were drawn where rounding alone changed them."""
        drawn, steps = notes[_DRAWN], steps - notes[_OFFSETS]
        half = self._box.layout.grain[self._box.free] / 2
        return np.clip(drawn, steps - half, steps + half)

    def aim(self, centre: Genes, steps: Floats, notes: State) -> State:
        """The next centre, from all steps, best first."""
        parents = max(len(steps) // 2, 1)
        step = notes[_OFFSETS][0] + rank_weights(parents) @ steps[:parents]
        aim = self._box.moved(centre, step)
        return {_AIM: aim, _REMAINDER: step - self._box.steps(centre, aim)}

    def unfrozen(self, distribution: Distribution) -> Distribution:
        """With steps long enough that every stepped number still changes now and then."""
        from scipy.special import ndtri

        chance = _CHANGED / max(int(self._stepped.sum()), 2)
        least = self._grain(distribution.centre) / 2 / -ndtri(chance / 2)
        return replace(distribution, scales=np.maximum(distribution.scales, least))

    def _grain(self, genes: Genes) -> Floats:
        return self._box.layout.grain_at(genes)[..., self._box.free]


def inherited_labels(children: Genes, parents: Genes, layout: Layout, rng: Generator) -> Genes:
    """Each bit or choice comes from one of the `parents`, the earlier ones more often."""
    children, shape = children.copy(), (len(children), len(layout.labels))
    donors = rng.choice(len(parents), shape, p=rank_weights(len(parents)))
    children[:, layout.labels] = parents[donors, layout.labels]
    return children


def mutated_labels(children: Genes, layout: Layout, rng: Generator) -> Genes:
    labels, children = layout.labels, children.copy()
    options, values = layout.options[labels], children[:, labels]
    others = (values + rng.integers(1, np.maximum(options, 2), values.shape)) % options
    changed = rng.random(values.shape) < _RELABELLED / len(labels)
    children[:, labels] = np.where(changed, others, values)
    return children
