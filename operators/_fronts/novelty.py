"""Keeping a generation to solutions that have not been tried."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Context
from operators._discrete.moves import neighbours
from operators._discrete.novelty import Prints, identities, unseen
from operators._spaces.base import Space

_RECENT = 2_000
_ATTEMPTS = 3


def tried(context: Context) -> Prints:
    """The sorted prints of the population, the latest evaluations and those under way."""
    parts = context.population.genes, context.observed.genes[-_RECENT:], context.pending
    return np.sort(identities(np.concatenate([rows for rows in parts if len(rows)]), context.space))


def made_new(genes: Genes, known: Prints, space: Space, rng: Generator) -> Genes:
    """A copy with the repeats changed further, and at last drawn at random. Some may remain."""
    genes, prints = genes.copy(), identities(genes, space)
    for attempt in range(_ATTEMPTS + 1):
        repeats = np.flatnonzero(~unseen(prints, known))
        if not len(repeats):
            break
        if attempt < _ATTEMPTS:
            genes[repeats] = neighbours(genes[repeats], space, rng)
        else:
            genes[repeats] = space.sample(len(repeats), rng)
        prints[repeats] = identities(genes[repeats], space)
    return genes
