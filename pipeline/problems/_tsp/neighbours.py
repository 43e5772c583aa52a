"""Each city's nearest others, found without a matrix where there are coordinates."""

import numpy as np
from numpy.typing import NDArray

from operators.engine import Floats
from pipeline._extras import import_extra

_WIDTH = 16
_NORMS = {"manhattan": 1, "maximum": np.inf, "xray1": np.inf, "xray2": np.inf}


def nearest_neighbours(metric: str, table: Floats) -> NDArray[np.int32]:
    """One row for each city, nearest first."""
    size = len(table)
    width = min(_WIDTH, size - 1)
    if width == 0:
        return np.empty((1, 0), dtype=np.int32)
    if metric == "matrix":
        found = np.array([_nearest_in_row(table[city], city, width + 1) for city in range(size)])
    else:
        points = _embedded(metric, table)
        tree = import_extra("scipy.spatial", "tsp").KDTree(points)
        found = tree.query(points, k=width + 1, p=_NORMS.get(metric, 2))[1]
    # Among cities at one spot, a city need not come first in its own row.
    itself_last = np.argsort(found == np.arange(size)[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last[:, :width], axis=1).astype(np.int32)


def _nearest_in_row(row: Floats, city: int, count: int) -> NDArray[np.intp]:
    # Ties go to the cities that follow, so that the lowest numbers are not on every list.
    rolled = np.roll(row, -city)
    near = np.flatnonzero(rolled <= np.partition(rolled, count - 1)[count - 1])
    return (near[np.argsort(rolled[near], kind="stable")[:count]] + city) % len(row)


def _embedded(metric: str, table: Floats) -> Floats:
    """Points whose distances in space are in about the order of the metric's."""
    x, y, z = table.T
    if metric in ("geo", "great_circle"):
        return np.column_stack([np.cos(x) * np.cos(y), np.cos(x) * np.sin(y), np.sin(x)])
    if metric.startswith("xray"):
        circle = np.degrees([np.cos(np.radians(x)), np.sin(np.radians(x))])
        speeds = np.ones(4) if metric == "xray1" else np.array([1.25, 1.25, 1.5, 1.15])
        times: Floats = np.column_stack([*circle, y, z]) / speeds
        return times
    return table
