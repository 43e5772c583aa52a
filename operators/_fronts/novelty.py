"""Keeping a generation to solutions that have not been tried."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Context
from operators._discrete.novelty import NONE, Prints, fingerprints, unseen
from operators._fronts.variation import nudged
from operators._spaces.base import Space
from operators._spaces.layout import layout_of

_RECENT = 2_000
_ATTEMPTS = 3


def prints_of(genes: Genes, space: Space) -> Prints:
    """Equal for rows that spell the same solution."""
    return fingerprints(space.packed(genes)) if len(genes) else NONE[:0]


def tried(context: Context) -> Prints:
    """The sorted prints of the population, the latest evaluations and those under way."""
    parts = context.population.genes, context.observed.genes[-_RECENT:], context.pending
    return np.sort(np.concatenate([prints_of(genes, context.space) for genes in parts]))


def made_new(genes: Genes, known: Prints, space: Space, rng: Generator) -> Genes:
    """A copy with the repeats changed further, and at last drawn at random. Some may remain."""
    genes, prints = genes.copy(), prints_of(genes, space)
    for attempt in range(_ATTEMPTS + 1):
        repeats = np.flatnonzero(~unseen(prints, known))
        if not len(repeats):
            break
        if attempt < _ATTEMPTS:
            genes[repeats] = nudged(genes[repeats], layout_of(space), rng)
        else:
            genes[repeats] = space.sample(len(repeats), rng)
        prints[repeats] = prints_of(genes[repeats], space)
    return genes
