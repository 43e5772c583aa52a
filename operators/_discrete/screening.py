"""Breeding many children of the father, so as to pay only for the promising ones."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices
from operators._discrete.walk import Walk
from operators._moves import neighbours
from operators._novelty import Prints, identities, unseen
from operators._spaces.base import Space
from operators._spaces.layout import layout_of

_CANDIDATES = 6
"""For each child that is evaluated."""
_LEAST = 16
_MAX_GENES = 2**19
"""In all the candidates of a generation, unless two for each child have more."""


def candidates(
    walk: Walk, count: int, seen: Prints, space: Space, rng: Generator
) -> tuple[Genes, Genes]:
    """New candidates for `count` children and, if those are scarce, some that are known."""
    layout, father = layout_of(space), walk.genes[:1]
    each = int(np.clip(_MAX_GENES // (count * space.size), 2, _CANDIDATES))
    pool = neighbours(father.repeat(max(each * count, _LEAST), axis=0), space, rng)
    prints, taken = identities(pool, space), np.concatenate([father, walk.mergers])
    new = unseen(prints, seen, np.sort(identities(taken, space)))
    known = pool[unseen(prints) & ~new]
    if len(walk.mergers):
        # The model favours the very moves that the merger is about to make.
        merged = (walk.mergers[0] != father) & ~layout.in_subset
        new &= ((pool != father) & ~merged).any(axis=1)
    if new.sum() >= 1.5 * count:
        return pool[new][: each * count], known[:0]
    # Most moves were tried. They cost nothing and get another chance to be accepted, while
    # children that are two moves away fill the batch.
    further = neighbours(pool, space, rng)
    fresh = unseen(np.concatenate([prints, identities(further, space)]), seen)[len(pool) :]
    return np.concatenate([pool[new], further[fresh]])[: each * count], known


def winners(chances: Floats, count: int) -> Indices:
    """The best of each of `count` groups, who are more varied than the best of all."""
    padded = np.concatenate([chances, np.full(-len(chances) % count + count, -np.inf)])
    picks: Indices = padded.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
    return picks[: len(chances)]
