"""Small changes to genes of every kind."""

import functools
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask
from operators._spaces.base import Space
from operators._spaces.layout import Layout, layout_of
from operators._spaces.subset import Subset

Move: TypeAlias = tuple[Genes, Genes, float]
"""A father, his child, and its gain."""

SWAP, INSERT, REVERSE = range(3)
MOVES = 3

_FINEST_REAL_STEP = 1e-3
"""Random steps explore. Precision comes from the steps that adapt."""
_SWAPS = 0.35
"""The share of the moves of labels and whole numbers that try to swap two."""
_MAX_PASSES = 4
"""Each pass over a permutation or a subset costs a whole array, and a few make a long jump."""


def log_uniform(low: float | Floats, high: float, count: int, rng: Generator) -> Floats:
    """Draws in which each order of magnitude is as likely as any other."""
    draws: Floats = low * (high / low) ** rng.random(count)
    return draws


def segments(lengths: Indices, size: int, rng: Generator) -> Mask:
    """A run of that many neighbouring genes per row, which may wrap around the end."""
    starts = (rng.random(len(lengths)) * size).astype(np.intp)[:, None]
    stops, places = starts + lengths[:, None], np.arange(size)
    return ((places >= starts) & (places < stops)) | (places < stops - size)


def mutated(
    genes: Genes,
    counts: Indices,
    moves: Indices,
    layout: Layout,
    rng: Generator,
    short: float = 0.5,
) -> Genes:
    """A copy with `counts[row]` random changes a row; in a permutation, of kind `moves[row]`."""
    mutants = genes.copy()
    rows = np.repeat(np.arange(len(genes)), counts)
    columns = layout.movable[rng.integers(len(layout.movable), size=len(rows))]
    change(mutants, rows, columns, layout, rng)

    def passes(part: slice) -> list[Indices]:
        hits = np.bincount(rows[(columns >= part.start) & (columns < part.stop)])
        return [
            np.flatnonzero(hits > done) for done in range(min(hits.max(initial=0), _MAX_PASSES))
        ]

    for order in layout.orders:
        for own in passes(order):
            mutants[own, order] = reordered(mutants[own, order], moves[own], rng, short)
    for part, options in layout.subsets:
        subset = numbered_subset(options, part.stop - part.start)
        for own in passes(part):
            places = rng.integers(subset.size, size=len(own))
            mutants[own, part] = subset.exchanged(mutants[own, part], places, rng)
    return mutants


@functools.lru_cache(maxsize=32)
def numbered_subset(options: int, size: int) -> Subset:
    return Subset(range(options), size)


def neighbours(genes: Genes, space: Space, rng: Generator) -> Genes:
    """Each row after one move: a small change of any kind, or a swap of two genes' values."""
    layout, count = layout_of(space), len(genes)
    moves = rng.integers(MOVES, size=count)
    moved = mutated(genes, np.ones_like(moves), moves, layout, rng, short=0.15)
    whole = layout.free[~layout.real[layout.free]]
    if len(whole) < 2:
        return moved
    rows = np.flatnonzero(rng.random(count) < _SWAPS * len(whole) / len(layout.movable))
    one, other = whole[rng.integers(len(whole), size=(2, len(rows)))]
    swapped, own = genes[rows], np.arange(len(rows))
    swapped[own, one], swapped[own, other] = genes[rows, other], genes[rows, one]
    differ = genes[rows, one] != genes[rows, other]
    sound = differ & (layout.options[one] == layout.options[other])
    if layout.numbers:
        sound &= space.contains(swapped)
    moved[rows[sound]] = swapped[sound]
    return moved


def neighbour_count(layout: Layout) -> float:
    """The small changes that a solution allows. Those of two items overlap, and count less."""
    count = np.maximum(layout.options - 1, 0).sum() + 2 * layout.numeric.sum()
    pairs = sum((order.stop - order.start) ** 2 for order in layout.orders)
    for part, options in layout.subsets:
        pairs += (part.stop - part.start) * (options - part.stop + part.start)
    return float(count + pairs / 8)


def grafted(row: Genes, father: Genes, child: Genes, layout: Layout) -> Genes | None:
    """The row with the moves from `father` to `child` that it lacks; None if they clash with it."""
    changed = (father != child) & ~layout.in_subset
    # Half of a swap is another move altogether.
    if changed.sum() > 2:
        changed &= row != child
    if (row[changed] != father[changed]).any():
        return None
    result = np.where(changed, child, row)
    if any(np.bincount(result[order]).max() > 1 for order in layout.orders):
        return None
    for part, _ in layout.subsets:
        held, before, after = (set(genes[part].tolist()) for genes in (row, father, child))
        items = held - (before - after) | (after - before)
        if len(items) != len(held):
            return None
        result[part] = sorted(items)
    return result if (result != row).any() else None


def merged(row: Genes, moves: Iterable[Move], layout: Layout) -> tuple[Genes, Floats]:
    """The row with ever more of the moves, but for those that clash; and each one's summed gain."""
    versions, totals = [row], [0.0]
    for father, child, gain in moves:
        if (version := grafted(versions[-1], father, child, layout)) is not None:
            versions.append(version)
            totals.append(totals[-1] + gain)
    return np.array(versions), np.array(totals)


def change(genes: Genes, rows: Indices, columns: Indices, layout: Layout, rng: Generator) -> None:
    """Give the labels and numbers in these places another value, in place."""
    if genes.dtype == np.uint8:
        genes[rows, columns] ^= 1
        return
    if len(layout.labels):
        labelled = layout.options[columns] > 1
        places, options = (rows[labelled], columns[labelled]), layout.options[columns[labelled]]
        offsets = 1 + (rng.random(len(options)) * (options - 1)).astype(np.int64)
        genes[places] = (genes[places] + offsets) % options
    if not layout.numbers:
        return
    steps = _random_steps(layout.grain[columns], rng)
    for numbers in layout.numbers:
        within = np.minimum(numbers.columns.searchsorted(columns), len(numbers.columns) - 1)
        own = numbers.columns[within] == columns
        places, within, space = (rows[own], columns[own]), within[own], numbers.space
        before = genes[places].view(space.dtype)
        # A step out of the space would change nothing.
        inward = np.where(before == space.high[within], -np.abs(steps[own]), steps[own])
        inward = np.where(before == space.low[within], np.abs(inward), inward)
        genes[places] = space.shift(before, inward, within).view(genes.dtype)


def _random_steps(grain: Floats, rng: Generator) -> Floats:
    lengths = log_uniform(np.maximum(grain / 2, _FINEST_REAL_STEP), 1, len(grain), rng)
    return np.copysign(np.maximum(lengths, grain), rng.random(len(grain)) - 0.5)


def reordered(orders: Genes, moves: Indices, rng: Generator, short: float = 0.5) -> Genes:
    """Each permutation with two items swapped, a few moved elsewhere, or a segment reversed."""
    count, size = orders.shape
    draws = rng.random((5, count, 1))
    # The `short` share favours short distances, which is what a nearly finished order needs.
    far = size - np.sqrt(1 - draws[0]) * (size - 1)
    reach = np.minimum(np.where(draws[1] < short, size ** draws[0], far).astype(np.intp), size - 1)
    first = (draws[2] * (size - reach)).astype(np.intp)
    last, places, kinds = first + reach, np.arange(size), moves[:, None]
    block = np.minimum(1 + (3 * draws[3] ** 3).astype(np.intp), reach)
    rotated = first + (places - first + np.where(draws[4] < 0.5, block, -block)) % (reach + 1)
    ends = (places == first) | (places == last)
    moved = np.where(kinds == SWAP, ends, (places >= first) & (places <= last))
    sources = np.where(moved, np.where(kinds == INSERT, rotated, first + last - places), places)
    result: Genes = orders[np.arange(count)[:, None], sources]
    return result


def in_order_of(fathers: Genes, mothers: Genes, donated: Mask) -> Genes:
    """The fathers, with the items in the `donated` places put into the mothers' order."""
    rows = np.arange(len(mothers))[:, None]
    chosen = np.empty(mothers.shape, dtype=bool)
    chosen[rows, fathers] = donated
    children = np.broadcast_to(fathers, mothers.shape).copy()
    children[donated] = mothers[chosen[rows, mothers]]
    return children
