"""Kernels that make tours from nothing, and that compare them."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats
from operators._tours.compiling import INTEGER, RNG, ROWS, TABLE, Cities, kernel, wide
from operators._tours.metrics import distance

_JUMPS = 8
"""Steps of a walk that go anywhere, on average: every tour can come up, and small ones evenly."""
_SKIP = 0.15
"""The chance of passing over the nearest city, which makes the walks differ everywhere."""
_LOOKS = 500
"""Cities looked at when no neighbour is left; all of them would make a walk quadratic."""


@kernel(inline=True)
def below(limit: int, rng: Generator) -> int:
    return int(rng.random() * limit)


@kernel()
def _way_out(neighbours: Cities, places: Cities, step: int, queue: Cities, seen: Cities) -> int:
    """An unvisited city a few neighbours away from `queue[0]`, or -1."""
    head, end = 0, 1
    while head < end:
        for rank in range(neighbours.shape[1]):
            city = neighbours[queue[head], rank]
            if places[city] >= step:
                return wide(city)
            if seen[city] != step and end < len(queue):
                seen[city], queue[end] = step, city
                end += 1
        head += 1
    return -1


@kernel(INTEGER, TABLE, ROWS, INTEGER, RNG)
def walks(metric: int, table: Floats, neighbours: Cities, count: int, rng: Generator) -> Cities:
    """Randomised nearest-neighbour tours."""
    size = len(table)
    tours, places = np.empty((count, size), np.int32), np.zeros(size, np.int32)
    queue, seen = np.zeros(_LOOKS, np.int32), np.zeros(size, np.int32)
    for row in range(count):
        # The cities not yet visited are those from `step` on.
        tour = tours[row]
        for city in range(size):
            tour[city], places[city], seen[city] = city, city, 0
        for step in range(size):
            chosen, left = -1, size - step
            if step == 0 or rng.random() * size < _JUMPS:
                chosen = tour[step + below(left, rng)]
            else:
                for rank in range(neighbours.shape[1]):
                    if places[neighbours[tour[step - 1], rank]] >= step:
                        chosen = neighbours[tour[step - 1], rank]
                        if rng.random() >= _SKIP:
                            break
            if chosen < 0 and left > _LOOKS:
                queue[0] = tour[step - 1]
                chosen = _way_out(neighbours, places, step, queue, seen)
            if chosen < 0:
                shortest, stride = np.inf, 1 + left // _LOOKS
                for place in range(step + below(stride, rng), size, stride):
                    length = distance(metric, table, tour[step - 1], tour[place])
                    if length < shortest:
                        shortest, chosen = length, tour[place]
            displaced, place = tour[step], places[chosen]
            tour[place], places[displaced] = displaced, place
            tour[step], places[chosen] = chosen, step
    return tours


@kernel(ROWS, nogil=False)
def standard_form(tours: Cities) -> Cities:
    """Each tour from city 0, towards the lower-numbered of its two neighbours."""
    count, size = tours.shape
    result = np.empty((count, size), np.int32)
    for row in range(count):
        place = 0
        while place < size - 1 and tours[row, place] != 0:
            place += 1
        step = 1 if tours[row, (place + 1) % size] <= tours[row, place - 1] else size - 1
        for column in range(size):
            result[row, column] = tours[row, place]
            place += step
            if place >= size:
                place -= size
    return result


@kernel()
def link(tour: Cities, links: Cities) -> None:
    """Write down each city's predecessor and successor."""
    previous = tour[len(tour) - 1]
    for city in tour:
        links[city, 0], links[previous, 1] = previous, city
        previous = city


@kernel(inline=True)
def joined(links: Cities, a: int, b: int) -> bool:
    return bool((links[a, 0] == b) | (links[a, 1] == b))


@kernel(ROWS, ROWS, nogil=False)
def foreign_edges(first: Cities, second: Cities) -> int:
    """How many edges of the tours in `first` the tour in the same row of `second` lacks."""
    links, total = np.empty((first.shape[1], 2), np.int32), 0
    for row in range(len(first)):
        link(second[row], links)
        for place in range(first.shape[1]):
            total += not joined(links, first[row, place - 1], first[row, place])
    return total
