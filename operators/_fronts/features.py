"""Solutions as the points that the models of a front read."""

import numpy as np

from operators._arrays import Floats, Genes
from operators._models.coordinates import Coordinates
from operators._spaces.base import Space
from operators._spaces.layout import layout_of

_MAX_COLUMNS = 256
"""Beyond this, the evaluations that a model can hold say too little about each column."""


def can_model(space: Space) -> bool:
    layout = layout_of(space)
    if space.size > _MAX_COLUMNS:
        return False
    items = sum(order.stop - order.start for order in layout.orders)
    options = sum(count for _, count in layout.subsets)
    return 0 < Coordinates(space).size + items + options <= _MAX_COLUMNS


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
