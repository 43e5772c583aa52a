"""Distances between cities, rounded as the TSPLIB specification says.

`table` holds three coordinates for each city, or for `MATRIX` the distances themselves.
"""

import math

import numpy as np
from numpy.typing import NDArray

from operators._arrays import Floats
from operators._tours.compiling import INTEGER, TABLE, kernel, reads

METRICS = (
    "matrix",
    "euclidean",
    "rounded",
    "ceiling",
    "att",
    "manhattan",
    "maximum",
    "xray1",
    "xray2",
    "geo",
    "great_circle",
)
MATRIX, EUCLIDEAN, ROUNDED, CEILING, ATT, MANHATTAN, MAXIMUM, XRAY1, XRAY2 = range(9)
GEO, GREAT_CIRCLE = 9, 10

TSPLIB_RADIUS = 6378.388
MEAN_RADIUS = 6371.0088


@kernel()
def _rare_distance(metric: int, x: float, y: float, z: float, first: float, second: float) -> float:
    """From the differences of the coordinates, and for the sphere both latitudes, in radians."""
    if metric == ATT:
        return float(np.ceil(math.sqrt((x * x + y * y) / 10.0)))
    if metric == MANHATTAN:
        return float(np.floor(x + y + z + 0.5))
    if metric == MAXIMUM:
        return float(np.floor(max(x, y, z) + 0.5))
    if metric < GEO:
        # Three motors of a diffractometer move at once, and the first turns full circle.
        x = min(x, abs(x - 360.0))
        slowest = max(x, y, z) if metric == XRAY1 else max(x / 1.25, y / 1.5, z / 1.15)
        return float(np.floor(100.0 * slowest + 0.5))
    if metric == GEO:
        q1, q2, q3 = math.cos(y), math.cos(x), math.cos(first + second)
        cosine = max(min(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), 1.0), -1.0)
        return float(np.floor(TSPLIB_RADIUS * math.acos(cosine) + 1.0))
    haversine = math.sin(x / 2) ** 2 + math.cos(first) * math.cos(second) * math.sin(y / 2) ** 2
    return 2 * MEAN_RADIUS * math.asin(math.sqrt(min(haversine, 1.0)))


@kernel(inline=True)
def distance(metric: int, table: Floats, a: int, b: int) -> float:
    if metric == MATRIX:
        return float(table[a, b])
    x, y, z = table[a, 0] - table[b, 0], table[a, 1] - table[b, 1], table[a, 2] - table[b, 2]
    if metric > CEILING:
        return _rare_distance(metric, abs(x), abs(y), abs(z), table[a, 0], table[b, 0])
    length = math.sqrt(x * x + y * y + z * z)
    if metric == ROUNDED:
        return float(np.floor(length + 0.5))
    return float(np.ceil(length)) if metric == CEILING else length


# It keeps the GIL: taking that back after each tour would cost more than the tour.
@kernel(INTEGER, TABLE, reads(np.int64, 1), nogil=False)
def tour_length(metric: int, table: Floats, tour: NDArray[np.int64]) -> float:
    """The length of the round trip, or -1 unless it visits every city once."""
    size = len(table)
    seen = np.zeros(size, np.int32)
    for city in tour:
        if city < 0 or city >= size or seen[city]:
            return -1.0
        seen[city] = 1
    total = 0.0
    if size > 1:
        for place in range(size):
            total += distance(metric, table, tour[place - 1], tour[place])
    return total


@kernel(INTEGER, TABLE)
def all_distances(metric: int, table: Floats) -> Floats:
    matrix = np.zeros((len(table), len(table)))
    for a in range(len(table)):
        for b in range(a):
            matrix[a, b] = matrix[b, a] = distance(metric, table, a, b)
    return matrix
