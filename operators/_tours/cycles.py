"""Kernels for the groups that one tour donates to another: alternating cycles.

Such a cycle runs along an edge that only the father has, then one that only the mother has, and
so on until it closes. Swapping the first kind for the second leaves every city with two edges,
but may split the tour into loops, which are then joined as cheaply as the neighbour lists allow.
This is Nagata and Kobayashi's edge assembly, one cycle at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats
from operators._tours.compiling import Cities, kernel, type_of
from operators._tours.metrics import distance
from operators._tours.walks import joined, link

_JOIN_BREADTH = 8


class Bench(NamedTuple):
    """A father, his cycles with one mother, and the room to try them. Made by `new_bench`."""

    order: Cities
    places: Cities
    links: Cities
    """Each city's two neighbours: the father's, or the child's until `undo`."""
    unused: Cities
    """For the father (0) and the mother (1), each city's edges that are in no cycle yet."""
    cycles: Cities
    starts: Cities
    """Where each cycle begins in `cycles`, with an edge of the father's."""
    changes: Cities
    """Rows of (city, neighbour lost, neighbour won) that lead from the father to the child."""
    scratch: Cities


def new_bench(size: int) -> Bench:
    shapes = (
        size,
        size,
        (size, 2),
        (2, size, 2),
        2 * size,
        size + 1,
        (4 * size, 3),
        (5, 2 * size + 2),
    )
    return Bench(*(np.zeros(shape, dtype=np.int32) for shape in shapes))


BENCH = type_of(new_bench(1))


@kernel()
def seat(bench: Bench) -> None:
    """Make the tour in `bench.order` the father."""
    order, places = bench.order, bench.places
    link(order, bench.links)
    for place in range(len(order)):
        places[order[place]] = place


@kernel()
def find_cycles(bench: Bench, mother: Cities, rng: Generator) -> int:
    """Divide the edges that the parents do not share into cycles, and return their number."""
    links, unused, cycles, starts = bench.links, bench.unused, bench.cycles, bench.starts
    path, visits, open_cities = bench.scratch[0], bench.scratch[1], bench.scratch[2]
    size, differing = len(mother), 0
    for place in range(size):
        city, before, after = mother[place - 1], mother[place - 2], mother[place]
        left, right = links[city, 0], links[city, 1]
        if (left == before and right == after) or (left == after and right == before):
            continue
        unused[0, city, 0] = -1 if left in (before, after) else left
        unused[0, city, 1] = -1 if right in (before, after) else right
        unused[1, city, 0] = -1 if before in (left, right) else before
        unused[1, city, 1] = -1 if after in (left, right) else after
        visits[2 * city] = visits[2 * city + 1] = -1
        open_cities[differing] = city
        differing += 1

    count = filled = 0
    for index in range(differing):
        path[0], end = open_cities[index], 0
        while end or max(unused[0, path[0], 0], unused[0, path[0], 1]) >= 0:
            city, parent = path[end], end % 2
            visits[2 * city + parent] = end
            side = 1 if unused[parent, city, 0] < 0 else 0
            if side == 0 and unused[parent, city, 1] >= 0:
                side = int(rng.random() < 0.5)
            reached = unused[parent, city, side]
            unused[parent, city, side] = -1
            unused[parent, reached, 0 if unused[parent, reached, 0] == city else 1] = -1
            end += 1
            path[end] = reached
            # The path closes where it last left this city by the kind of edge that is now due.
            start = visits[2 * reached + end % 2]
            if start >= 0:
                for step in range(start, end):
                    visits[2 * path[step] + step % 2] = -1
                    cycles[filled] = path[step + start % 2]
                    filled += 1
                count += 1
                starts[count], end = filled, start
    return count


@kernel()
def fits(bench: Bench, cycle: int) -> bool:
    """Whether a cycle still alternates, now that the father has taken others."""
    cycles, first, last = bench.cycles, bench.starts[cycle], bench.starts[cycle + 1]
    for index in range(first, last):
        following = cycles[index + 1 if index + 1 < last else first]
        if joined(bench.links, cycles[index], following) != (index % 2 == 0):
            return False
    return True


@kernel(inline=True)
def _relink(links: Cities, city: int, lost: int, won: int) -> None:
    links[city, 0 if links[city, 0] == lost else 1] = won


@kernel(inline=True)
def _change(links: Cities, changes: Cities, row: int, city: int, lost: int, won: int) -> None:
    _relink(links, city, lost, won)
    changes[row, 0], changes[row, 1], changes[row, 2] = city, lost, won


@kernel()
def undo(bench: Bench, changed: int) -> None:
    links, changes = bench.links, bench.changes
    for row in range(changed - 1, -1, -1):
        _relink(links, changes[row, 0], changes[row, 2], changes[row, 1])


@kernel()
def trace(links: Cities, tour: Cities) -> None:
    """Write out the tour that `links` spell."""
    previous, city = links[0, 0], np.int32(0)
    for place in range(len(tour)):
        tour[place] = city
        previous, city = city, np.int32(links[city, 0] + links[city, 1] - previous)


@kernel(inline=True)
def _segment(cuts: Cities, count: int, place: int) -> int:
    """Segment s of the father runs from after cut s - 1 up to cut s; segment 0 wraps around."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if cuts[middle] < place:
            low = middle + 1
        else:
            high = middle
    return 0 if low == count else low


@kernel()
def _label_loops(bench: Bench, count: int) -> int:
    """Find the loop of each segment and the size of each loop, without visiting every city."""
    order, places, links, size = bench.order, bench.places, bench.links, len(bench.order)
    cuts, labels, sizes = bench.scratch[0], bench.scratch[1], bench.scratch[2]
    for segment in range(count):
        labels[segment] = -1
    loops = 0
    for origin in range(count):
        if labels[origin] >= 0:
            continue
        segment, city, previous, sizes[loops] = origin, order[cuts[origin]], -1, 0
        while labels[segment] < 0:
            labels[segment] = loops
            head, tail = (cuts[segment - 1 if segment else count - 1] + 1) % size, cuts[segment]
            sizes[loops] += (tail - head) % size + 1
            if head != tail:
                forward = places[city] == head
                city = order[tail if forward else head]
                previous = order[tail - 1 if forward else (head + 1) % size]
            previous, city = city, links[city, 1 if links[city, 0] == previous else 0]
            segment = _segment(cuts, count, places[city])
        loops += 1
    return loops


@kernel()
def take_cycle(
    metric: int, table: Floats, neighbours: Cities, bench: Bench, cycle: int
) -> tuple[int, int]:
    """Turn `bench.links` into the child that takes one cycle.

    Returns the rows written to `bench.changes` and the steps spent.
    """
    order, places, links, changes = bench.order, bench.places, bench.links, bench.changes
    cuts, labels, sizes = bench.scratch[0], bench.scratch[1], bench.scratch[2]
    members, inside = bench.scratch[3], bench.scratch[4]
    cities, size = bench.cycles[bench.starts[cycle] : bench.starts[cycle + 1]], len(order)
    changed, count = len(cities), len(cities) // 2
    for index in range(count):
        a, b = cities[2 * index], cities[2 * index + 1]
        _change(links, changes, 2 * index, a, b, cities[2 * index - 1])
        _change(links, changes, 2 * index + 1, b, a, cities[(2 * index + 2) % changed])
        cuts[index] = places[a] if order[places[b] - 1] == a else places[b]
    _sort(cuts, count)
    loops, steps = _label_loops(bench, count), changed

    for _ in range(loops - 1):
        smallest = 0
        for loop in range(loops):
            if sizes[loop] < sizes[smallest]:
                smallest = loop
        segment, length = 0, sizes[smallest]
        while labels[segment] != smallest:
            segment += 1
        a = order[cuts[segment]]
        b = links[a, 0]
        for index in range(length):
            members[index], inside[a] = a, 1
            a, b = np.int32(links[a, 0] + links[a, 1] - b), a

        cheapest, best = np.inf, (a, a, a, a)
        breadth = min(_JOIN_BREADTH, neighbours.shape[1])
        for index in range(length):
            a = members[index]
            # Its neighbours in the father lead out of a loop that is a cluster to itself.
            for rank in range(-2, breadth):
                if rank >= 0:
                    c = neighbours[a, rank]
                else:
                    c = order[places[a] - 1 if rank == -1 else (places[a] + 1) % size]
                if inside[c]:
                    continue
                bridge = distance(metric, table, a, c)
                for side in range(4):
                    b, d = links[a, side // 2], links[c, side % 2]
                    cost = bridge + distance(metric, table, b, d)
                    cost -= distance(metric, table, a, b) + distance(metric, table, c, d)
                    if cost < cheapest:
                        cheapest, best = cost, (a, b, c, d)
        for index in range(length):
            inside[members[index]] = 0

        a, b, c, d = best
        for city, lost, won in ((a, b, c), (b, a, d), (c, d, a), (d, c, b)):
            _change(links, changes, changed, city, lost, won)
            changed += 1
        target = labels[_segment(cuts, count, places[c])]
        for segment in range(count):
            if labels[segment] == smallest:
                labels[segment] = target
        sizes[target] += length
        sizes[smallest] = size + 1
        steps += length + count // 8
    return changed, steps


@kernel()
def _sort(values: Cities, count: int) -> None:
    """Shell's sort: numba's own takes seconds to compile, and most cycles have a few edges."""
    gap = count
    while gap > 1:
        gap = max(gap // 3, 1)
        for index in range(gap, count):
            value, place = values[index], index
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
