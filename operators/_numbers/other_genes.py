"""How the chain keeps whole numbers, bits and choices moving while its steps shrink."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes
from operators._models.box import Box
from operators._numbers.distribution import Distribution, rank_weights
from operators._spaces.layout import Layout

_CHANGED = 0.3
"""The share of children in whom some stepped number changes, at the least."""
_RELABELLED = 0.15
"""The share of children who get a random value for some bit or choice."""


def unfrozen(distribution: Distribution, box: Box) -> Distribution:
    """With steps long enough that every stepped number still changes now and then."""
    from scipy.special import ndtri

    grain = box.layout.grain_at(distribution.centre)[box.free]
    chance = _CHANGED / max(int(np.count_nonzero(grain)), 2)
    least = grain / 2 / -ndtri(chance / 2)
    return replace(distribution, scales=np.maximum(distribution.scales, least))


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
    changed = rng.random(values.shape) * len(labels) < _RELABELLED
    children[:, labels] = np.where(changed, others, values)
    return children
