"""Reads `initial=`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from operators import Space
from operators.engine import Genes


def encode_initial(initial: Any, space: Space) -> Genes:
    """Rows for none, one or several solutions."""
    if isinstance(initial, Iterator):
        initial = list(initial)
    try:
        rows = [] if initial is None else [space.encode(initial)]
    except ValueError as error:
        if not _several(initial, space):
            raise ValueError(f"initial: {error}") from None
        rows = []
        for index, solution in enumerate(initial):
            try:
                rows.append(space.encode(solution))
            except ValueError as error:
                raise ValueError(f"initial[{index}]: {error}") from None
    return np.array(rows, dtype=space.dtype).reshape(-1, space.size)


def _several(initial: Any, space: Space) -> bool:
    if not isinstance(initial, list | tuple) and np.ndim(initial) == 0:
        return False
    nested = (isinstance(x, Iterable | Mapping) and not isinstance(x, str) for x in initial)
    return space.size == 1 or all(nested)
