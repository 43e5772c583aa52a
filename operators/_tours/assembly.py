"""Kernels that choose which alternating cycles a father takes."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices
from operators._tours.compiling import INTEGER, RNG, ROWS, TABLE, Cities, kernel, reads, wide
from operators._tours.cycles import BENCH, Bench, find_cycles, fits, seat, take_cycle, trace, undo
from operators._tours.local_search import SHORTER
from operators._tours.metrics import distance
from operators._tours.walks import below

_SLOTS = 16
"""Edges counted at each city. Any further ones are rare, and count as unknown."""
_PICKS, _TERMS = reads(np.intp, 1), reads(np.float64, 1)


@kernel()
def _gain(metric: int, table: Floats, changes: Cities, changed: int) -> float:
    """By how much the child is shorter, or 0."""
    removed = added = 0.0
    for row in range(changed):
        removed += distance(metric, table, changes[row, 0], changes[row, 1])
        added += distance(metric, table, changes[row, 0], changes[row, 2])
    return (removed - added) / 2 if added < removed * SHORTER else 0.0


@kernel(inline=True)
def _count(census: Cities, a: int, b: int, change: int) -> int:
    """Add to the number of tours with the edge a-b, and return the number before."""
    low, high = min(a, b), max(a, b)
    for slot in range(0, 2 * _SLOTS, 2):
        if census[low, slot] == high or census[low, slot] == 0:
            census[low, slot] = high
            census[low, slot + 1] += change
            return wide(census[low, slot + 1] - change)
    return wide(change < 0)


@kernel()
def _recount(census: Cities, terms: Floats, changes: Cities, changed: int, sign: int) -> float:
    """Enter a child's changes in the census, or take them out. Returns the entropy lost."""
    lost = 0.0
    for row in range(changed):
        for column in range(1, 3):
            if changes[row, 0] < changes[row, column]:
                change = sign if column == 2 else -sign
                before = _count(census, changes[row, 0], changes[row, column], change)
                lost += terms[(before + change) % len(terms)] - terms[before % len(terms)]
    return lost


@kernel(INTEGER, TABLE, ROWS, BENCH, ROWS, _PICKS, _PICKS, _TERMS, INTEGER, INTEGER, RNG)
def assemble(
    metric: int,
    table: Floats,
    neighbours: Cities,
    bench: Bench,
    tours: Cities,
    fathers: Indices,
    mothers: Indices,
    terms: Floats,
    tries: int,
    effort: int,
    rng: Generator,
) -> Cities:
    """One child for each pair of rows: the father with one cycle, or as he is if none gains.

    Of `tries` cycles the one wins that gains most length for the edge entropy that it costs the
    population. `terms[k]` is k log k, and `effort` bounds the steps spent on one child.
    """
    size, order = tours.shape[1], bench.order
    children, census = (
        np.empty((len(fathers), size), np.int32),
        np.zeros((size, 2 * _SLOTS), np.int32),
    )
    for row in range(len(tours)):
        for place in range(size):
            _count(census, tours[row, place - 1], tours[row, place], wide(1))
    untried = np.zeros(size, np.int32)
    for row in range(len(fathers)):
        for place in range(size):
            children[row, place] = order[place] = tours[fathers[row], place]
        seat(bench)
        count = find_cycles(bench, tours[mothers[row]], rng)
        for cycle in range(count):
            untried[cycle] = cycle
        best, highest, spent = -1, 0.0, 0
        for left in range(count, max(count - tries, 0), -1):
            if spent > effort:
                break
            pick = below(left, rng)
            cycle, untried[pick] = wide(untried[pick]), untried[left - 1]
            changed, steps = take_cycle(metric, table, neighbours, bench, cycle)
            spent += steps
            merit = _gain(metric, table, bench.changes, changed)
            if merit > 0:
                merit /= max(_recount(census, terms, bench.changes, changed, wide(1)), 1e-9)
                _recount(census, terms, bench.changes, changed, wide(-1))
                if merit > highest:
                    best, highest = cycle, merit
            undo(bench, changed)
        if best >= 0:
            changed, _ = take_cycle(metric, table, neighbours, bench, best)
            _recount(census, terms, bench.changes, changed, wide(1))
            trace(bench.links, children[row])
    return children


@kernel(INTEGER, TABLE, ROWS, BENCH, ROWS, INTEGER, RNG)
def absorb(
    metric: int,
    table: Floats,
    neighbours: Cities,
    bench: Bench,
    mothers: Cities,
    effort: int,
    rng: Generator,
) -> int:
    """Let the father in `bench.order` take every cycle that shortens him, mother by mother.

    Returns how many he took. `effort` bounds the steps spent on each mother.
    """
    taken, size = 0, len(bench.order)
    seat(bench)
    for row in range(len(mothers)):
        count, spent = find_cycles(bench, mothers[row], rng), 0
        first = below(count, rng)
        for index in range(count):
            cycle = (first + index) % count
            if spent > effort or not fits(bench, cycle):
                continue
            changed, steps = take_cycle(metric, table, neighbours, bench, cycle)
            spent += steps
            if _gain(metric, table, bench.changes, changed) > 0:
                trace(bench.links, bench.order)
                seat(bench)
                taken, spent = taken + 1, spent + size // 20
            else:
                undo(bench, changed)
    return taken
