"""Solutions as the points that the models of a front read."""

import functools

import numpy as np

from operators._arrays import Floats, Genes
from operators._models.coordinates import Coordinates
from operators._spaces.base import Space
from operators._spaces.layout import Layout, layout_of

_MAX_COLUMNS = 1_024
"""Beyond this a fit takes too long."""


def coordinates_of(space: Space) -> Coordinates:
    return _cached(layout_of(space), space)


@functools.lru_cache(maxsize=8)
def _cached(layout: Layout, space: Space) -> Coordinates:
    """The layout tells spaces apart at once, whereas they would compare their users' options."""
    return Coordinates(space)


def width_of(space: Space) -> int:
    """The columns of a point, or 0 if there would be too many."""
    if space.size > _MAX_COLUMNS:
        return 0
    layout = layout_of(space)
    items = sum(order.stop - order.start for order in layout.orders)
    width = coordinates_of(space).size + items + sum(count for _, count in layout.subsets)
    return width if width <= _MAX_COLUMNS else 0


def points_of(genes: Genes, coordinates: Coordinates) -> Floats:
    """The coordinates, each item's place in a permutation, and which options a subset holds."""
    layout, active = coordinates.layout, coordinates.space.active(genes)
    columns = [coordinates.points(genes)]
    for order in layout.orders:
        places = genes[:, order].argsort(axis=1) / (order.stop - order.start - 1)
        columns.append((places - 0.5) * active[:, order.start, None])
    for subset, options in layout.subsets:
        held = np.zeros((len(genes), options))
        np.put_along_axis(held, genes[:, subset].astype(np.intp), 0.5, axis=1)
        columns.append(held * active[:, subset.start, None])
    return np.column_stack(columns)
