"""Kernels that shorten a tour by exchanging two or three edges: 2-opt, Or-opt and their kin."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from operators._arrays import Floats
from operators._tours.compiling import INTEGER, RNG, ROWS, TABLE, Cities, kernel, wide
from operators._tours.metrics import distance
from operators._tours.walks import below, joined, link

SHORTER = 1 - 1e-12
"""What is added must be below this share of what is removed, or rounding could cycle for ever."""

_SECOND_BREADTH = 6
_KICK_SPAN = 30
_JOURNAL = 1_000
_OUTPOSTS = 256
_EFFORT, _WAITING, _NOTED, _KNOWN_OUTPOSTS = range(4)


class _Tour(NamedTuple):
    order: Cities
    places: Cities
    waiting: Cities
    """A stack of the cities around which a gain may be found."""
    is_waiting: Cities
    journal: Cities
    """The exchanges since the last kick, to take them back."""
    outposts: Cities
    """Ends of edges that leave a cluster, which no list of nearest neighbours leads to."""
    counts: NDArray[np.int64]


@kernel(inline=True)
def _next(order: Cities, places: Cities, city: int, step: int) -> int:
    place = places[city] + step
    return wide(order[0 if place == len(order) else place])


@kernel()
def _wake(tour: _Tour, city: int) -> None:
    if not tour.is_waiting[city]:
        tour.is_waiting[city] = 1
        tour.waiting[tour.counts[_WAITING]] = city
        tour.counts[_WAITING] += 1


@kernel()
def _reverse(tour: _Tour, a: int, b: int, c: int, d: int) -> None:
    """Turn a b … c d into a c … b d, by reversing the shorter side."""
    order, places, size = tour.order, tour.places, len(tour.order)
    if _next(order, places, a, 1) != b:
        a, b, c, d = d, c, b, a
    left, right = wide(places[b]), wide(places[c])
    length = (right - left) % size + 1
    if 2 * length > size:
        left, right, length = (right + 1) % size, (left - 1) % size, size - length
    tour.counts[_EFFORT] += length // 2
    for _ in range(length // 2):
        first, last = order[left], order[right]
        order[left], order[right], places[last], places[first] = last, first, left, right
        left = left + 1 if left + 1 < size else 0
        right = right - 1 if right else size - 1


@kernel()
def _exchange(tour: _Tour, a: int, b: int, c: int, d: int) -> None:
    _reverse(tour, a, b, c, d)
    noted = tour.counts[_NOTED]
    tour.counts[_NOTED] += 1
    for column, city in enumerate((a, b, c, d)):
        _wake(tour, city)
        if noted < _JOURNAL:
            tour.journal[noted, column] = city


@kernel()
def _find_outposts(metric: int, table: Floats, neighbours: Cities, tour: _Tour) -> int:
    if tour.counts[_KNOWN_OUTPOSTS] < 0:
        found, order = 0, tour.order
        for place in range(len(order)):
            a, b = wide(order[place - 1]), wide(order[place])
            reach = distance(metric, table, a, wide(neighbours[a, -1]))
            if found < _OUTPOSTS and distance(metric, table, a, b) > reach:
                tour.outposts[found], tour.outposts[found + 1] = a, b
                found += 2
        tour.counts[_KNOWN_OUTPOSTS] = found
    return wide(tour.counts[_KNOWN_OUTPOSTS])


@kernel()
def _improve(metric: int, table: Floats, near: Cities, tour: _Tour, t2: int, step: int) -> float:
    """Make the first gainful move that removes the edge into `t2`, and return the gain.

    In Lin and Kernighan's notation: t1-t2, t3-t4 and t5-t6 go; t2-t3, t4-t5 and t6-t1 come.
    """
    order, places, size, width = tour.order, tour.places, len(tour.order), near.shape[1]
    t1 = _next(order, places, t2, -step)
    out1, far = distance(metric, table, t1, t2), 0
    if out1 > distance(metric, table, t2, wide(near[t2, -1])):
        far = _find_outposts(metric, table, near, tour)
    for first in range(width + far):
        t3 = wide(near[t2, first] if first < width else tour.outposts[first - width])
        in1 = distance(metric, table, t2, t3)
        if in1 >= out1 and not far:
            break
        if in1 >= out1 or t3 in (t1, t2, _next(order, places, t2, step)):
            continue
        span = (places[t3] - places[t2]) * step % size
        for side in (-step, step):
            t4 = _next(order, places, t3, side)
            out2 = out1 + distance(metric, table, t3, t4)
            closed = in1 + distance(metric, table, t4, t1)
            if side != step and closed < out2 * SHORTER:
                _exchange(tour, t1, t2, t4, t3)
                return out2 - closed
            breadth = min(width, _SECOND_BREADTH)
            # Only an exchange of two long edges is worth following to a third cluster.
            onward = far > 0 and out2 - out1 > distance(metric, table, t4, wide(near[t4, -1]))
            for second in range(breadth + (far if onward else 0)):
                t5 = wide(near[t4, second] if second < breadth else tour.outposts[second - breadth])
                in2 = in1 + distance(metric, table, t4, t5)
                tour.counts[_EFFORT] += 10
                if in2 >= out2 and not onward:
                    break
                if in2 >= out2 or t5 in (t1, t3, t4):
                    continue
                offset = (places[t5] - places[t2]) * step
                inside = (offset + size if offset < 0 else offset) <= span
                for turn in (step, -step):
                    if side != step:
                        closes = inside == (turn == step)
                    else:
                        closes = inside and (turn == step or t5 != t2)
                    if not closes:
                        continue
                    t6 = _next(order, places, t5, turn)
                    out3 = out2 + distance(metric, table, t5, t6)
                    closed = in2 + distance(metric, table, t6, t1)
                    if closed >= out3 * SHORTER:
                        continue
                    if side != step:
                        _exchange(tour, t1, t2, t4, t3)
                        _exchange(tour, t1, t4, t6, t5)
                    elif turn == step:
                        _exchange(tour, t1, t2, t3, t4)
                        _exchange(tour, t1, t3, t6, t5)
                        _exchange(tour, t3, t5, t2, t4)
                    else:
                        _exchange(tour, t1, t2, t6, t5)
                        _exchange(tour, t2, t5, t3, t4)
                    return out3 - closed
    return 0.0


@kernel()
def _descend(metric: int, table: Floats, neighbours: Cities, tour: _Tour, effort: int) -> float:
    """Improve around the waiting cities until none is left, and return the gain."""
    gain, counts = 0.0, tour.counts
    while counts[_WAITING]:
        counts[_WAITING] -= 1
        city = wide(tour.waiting[counts[_WAITING]])
        tour.is_waiting[city] = 0
        for step in (1, -1):
            # A move notes up to three exchanges, and a kick must be able to take all back.
            if counts[_EFFORT] < effort and not _JOURNAL - 3 < counts[_NOTED] < _JOURNAL + 1:
                gain += _improve(metric, table, neighbours, tour, city, step)
    return gain


@kernel()
def _kick(metric: int, table: Floats, tour: _Tour, rng: Generator) -> float:
    """A double bridge on three short stretches, which no single move undoes. Returns its cost."""
    order, size = tour.order, len(tour.order)
    span = min(_KICK_SPAN, (size - 2) // 3)
    first = below(size, rng)
    second = first + 1 + below(span, rng)
    third = second + 1 + below(span, rng)
    fourth = third + 1 + below(span, rng)
    a, b = wide(order[first]), wide(order[(first + 1) % size])
    c, d = wide(order[second % size]), wide(order[(second + 1) % size])
    e, f = wide(order[third % size]), wide(order[(third + 1) % size])
    g, h = wide(order[fourth % size]), wide(order[(fourth + 1) % size])
    for w, x, y, z in ((a, b, g, h), (a, g, f, e), (g, e, d, c), (e, c, b, h)):
        _exchange(tour, w, x, y, z)
    cost = 0.0
    for city, old, new in ((a, b, f), (c, d, h), (e, f, b), (g, h, d)):
        cost += distance(metric, table, city, new) - distance(metric, table, city, old)
    return cost


@kernel(INTEGER, TABLE, ROWS, ROWS, ROWS, INTEGER, INTEGER, RNG)
def polish(
    metric: int,
    table: Floats,
    neighbours: Cities,
    tours: Cities,
    parents: Cities,
    kicks: int,
    effort: int,
    rng: Generator,
) -> Cities:
    """Shorten each tour where it differs from its parent, or everywhere if there are no parents.

    A tour that is the same as its parent gets `kicks`, each kept if the descent after it more
    than pays for it. `effort` bounds the steps spent on one tour.
    """
    count, size = tours.shape
    result, links = np.empty((count, size), np.int32), np.empty((size, 2), np.int32)
    places, waiting = np.zeros(size, np.int32), np.zeros(size, np.int32)
    is_waiting, counts = np.zeros(size, np.int32), np.zeros(4, np.int64)
    journal, outposts = np.empty((_JOURNAL, 4), np.int32), np.zeros(_OUTPOSTS, np.int32)
    for row in range(count):
        order = result[row]
        tour = _Tour(order, places, waiting, is_waiting, journal, outposts, counts)
        counts[_EFFORT], counts[_NOTED], counts[_KNOWN_OUTPOSTS] = 0, _JOURNAL + 1, -1
        if len(parents):
            link(parents[row], links)
        for place in range(size):
            previous, city = wide(tours[row, place - 1]), wide(tours[row, place])
            order[place], places[city] = city, place
            if not len(parents) or not joined(links, city, previous):
                _wake(tour, previous)
                _wake(tour, city)
        unchanged = counts[_WAITING] == 0
        _descend(metric, table, neighbours, tour, effort)
        for _ in range(kicks if unchanged and size >= 5 else 0):
            counts[_NOTED] = 0
            cost = _kick(metric, table, tour, rng)
            if _descend(metric, table, neighbours, tour, effort) * SHORTER <= cost:
                for noted in range(counts[_NOTED] - 1, -1, -1):
                    a, b = wide(journal[noted, 0]), wide(journal[noted, 1])
                    _reverse(tour, a, wide(journal[noted, 2]), b, wide(journal[noted, 3]))
    return result
