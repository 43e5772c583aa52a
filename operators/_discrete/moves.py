"""Small changes to genes of every kind."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask
from operators._spaces.layout import Layout

SWAP, INSERT, REVERSE = range(3)
MOVES = 3

_FINEST_REAL_STEP = 1e-3
"""Random steps explore. Precision comes from the steps that adapt."""


def log_uniform(low: float | Floats, high: float, count: int, rng: Generator) -> Floats:
    """Draws in which each order of magnitude is as likely as any other."""
    draws: Floats = low * (high / low) ** rng.random(count)
    return draws


def segments(lengths: Indices, size: int, rng: Generator) -> Mask:
    """A run of that many neighbouring genes per row, which may wrap around the end."""
    starts = (rng.random(len(lengths)) * size).astype(np.intp)[:, None]
    stops, places = starts + lengths[:, None], np.arange(size)
    return ((places >= starts) & (places < stops)) | (places < stops - size)


def mutated(genes: Genes, counts: Indices, moves: Indices, layout: Layout, rng: Generator) -> Genes:
    """A copy with `counts[row]` random changes a row; in a permutation, of kind `moves[row]`."""
    mutants = genes.copy()
    rows = np.repeat(np.arange(len(genes)), counts)
    columns = layout.movable[rng.integers(len(layout.movable), size=len(rows))]
    change(mutants, rows, columns, layout, rng)
    for order in layout.orders:
        hit = rows[(columns >= order.start) & (columns < order.stop)]
        hits = np.bincount(hit, minlength=len(genes))
        # Each pass costs a whole array, and a few moves already make a long jump.
        for done in range(min(hits.max(initial=0), 4)):
            own = np.flatnonzero(hits > done)
            mutants[own, order] = reordered(mutants[own, order], moves[own], rng)
    return mutants


def change(
    genes: Genes,
    rows: Indices,
    columns: Indices,
    layout: Layout,
    rng: Generator,
    steps: Floats | None = None,
) -> None:
    """Give the labels and numbers in these places another value, in place.

    Numbers move by `steps`, or by random steps of any scale.
    """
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
    if steps is None:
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


def reordered(orders: Genes, moves: Indices, rng: Generator) -> Genes:
    """Each permutation with two items swapped, a few moved elsewhere, or a segment reversed."""
    count, size = orders.shape
    draws = rng.random((5, count, 1))
    # Half of the moves favour short distances, which is what a nearly finished order needs.
    far = size - np.sqrt(1 - draws[0]) * (size - 1)
    reach = np.minimum(np.where(draws[1] < 0.5, size ** draws[0], far).astype(np.intp), size - 1)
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
