"""Reads `initial=`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from operators import Mixed, Space
from operators.engine import Genes
from pipeline._settings.columns import find, parameters_of
from pipeline._settings.problem import Problem
from pipeline._settings.tables import columns_of, is_table, located, solutions_in


def encode_initial(initial: Any, problem: Problem) -> Genes:
    """Rows for none, one or several solutions."""
    space = problem.space
    if isinstance(initial, Iterator):
        initial = list(initial)
    elif is_table(initial):
        return _encode_each(_rows(initial, space, problem.objectives.trial_headings), space)
    elif isinstance(space, Mixed) and hasattr(initial, "to_dict"):
        initial = initial.to_dict()
    try:
        rows = [] if initial is None else [space.encode(initial)]
    except ValueError as error:
        if not _several(initial, space):
            raise ValueError(f"initial: {error}") from None
        return _encode_each(initial, space)
    return np.array(rows, dtype=space.dtype).reshape(-1, space.size)


def _encode_each(solutions: Iterable[Any], space: Space) -> Genes:
    rows = []
    for index, solution in enumerate(solutions):
        try:
            rows.append(space.encode(solution))
        except ValueError as error:
            raise ValueError(f"initial[{index}]: {error}") from None
    return np.array(rows, dtype=space.dtype).reshape(-1, space.size)


def _rows(table: Any, space: Space, taken: list[str]) -> list[Any]:
    """A solution for each row: by the columns' names or, for an array, by their order."""
    parameters = parameters_of(space, taken)
    try:
        with columns_of(table, "") as columns:
            first, given = parameters[0], list(columns.cells)
            unnamed = not all(find(heading, given) for heading in first.headings)
            if not isinstance(space, Mixed) and unnamed and len(given) == len(first.headings):
                parameters = [first._replace(headings=given)]
            return list(solutions_in(space, located(space, parameters, columns), columns))
    except ValueError as error:
        raise ValueError(f"initial: {error}") from None


def _several(initial: Any, space: Space) -> bool:
    if not isinstance(initial, list | tuple) and np.ndim(initial) == 0:
        return False
    nested = (isinstance(x, Iterable | Mapping) and not isinstance(x, str) for x in initial)
    return space.size == 1 or all(nested)
