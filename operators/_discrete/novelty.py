"""Telling new solutions from those already tried, since a repeat costs time and teaches nothing."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from operators._arrays import Genes, Mask
from operators._spaces.base import Space
from operators._spaces.layout import layout_of

Prints: TypeAlias = NDArray[np.uint64]

NONE: Prints = np.zeros(1, dtype=np.uint64)
"""An empty memory. The entry saves a special case in every search."""

SMALL_SPACE = 100_000
"""Up to this many solutions, all are remembered."""
_RECENT = 32_768


def fingerprints(genes: Genes) -> Prints:
    """One number per row, equal for equal rows and almost never otherwise."""
    rows = np.ascontiguousarray(genes)
    # Words of 32 bits, because changes in the top bits of longer ones would often cancel.
    words: Genes = rows.view(np.uint32 if rows.shape[1] * rows.itemsize % 4 == 0 else np.uint8)
    multipliers = _multipliers(words.shape[1])
    prints: Prints = np.einsum("rw,w->r", words, multipliers[1:]) + multipliers[0]
    return prints


def identities(genes: Genes, space: Space) -> Prints:
    """Fingerprints that are also equal for rows that differ only in inactive genes."""
    return fingerprints(space.packed(genes) if layout_of(space).conditional.any() else genes)


@functools.lru_cache(maxsize=8)
def _multipliers(words: int) -> Prints:
    return np.random.PCG64(0).random_raw(words + 1)


def firsts(prints: NDArray[Any]) -> Mask:
    """Whether each is the first of its value."""
    order = prints.argsort(kind="stable")
    ordered, first = prints[order], np.ones(len(prints), dtype=bool)
    first[order[1:]] = ordered[1:] != ordered[:-1]
    return first


def unseen(prints: Prints, *memories: Prints) -> Mask:
    """Whether each is the first of its value, and in none of the memories."""
    new = firsts(prints)
    for memory in memories:
        new &= memory.take(memory.searchsorted(prints), mode="clip") != prints
    return new


def remember(memory: Prints, prints: Prints, space: Space) -> Prints:
    """The sorted memory with these added. In a large space it starts afresh when it is full."""
    if len(memory) > _RECENT and layout_of(space).cardinality > SMALL_SPACE:
        memory = NONE
    merged = np.concatenate([memory, prints[unseen(prints, memory)]])
    merged.sort(kind="stable")  # linear on what is nearly sorted
    return merged
