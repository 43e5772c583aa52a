"""Reads what the user's functions return."""

import math
import numbers
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np

from operators.engine import Floats


def read_fitness(returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    values = _numbers(returned)
    if values is None or values.size != 1:
        several = values is not None and values.size > 1
        raise TypeError(
            f"fitness must return one number, but it returned {_shown(returned)}"
            + ("; combine several objectives into one" if several else "")
        )
    return float(values.item())


def read_batch(returned: Any, count: int) -> Floats:
    values = _numbers(returned)
    if values is None or values.size != count or (count > 1 and len(values) != count):
        raise TypeError(
            f"a vectorized fitness must return one number for each of its {count} rows, but it "
            f"returned {_shown(returned)}" + ("" if values is None else f" of shape {values.shape}")
        )
    return values.ravel()


def read_violation(returned: Any) -> float:
    """The sum of the constraints above zero. One that is NaN is violated without limit."""
    values = _numbers(returned)
    # True could mean "satisfied" as well as "1, so violated".
    if values is None or np.asarray(returned).dtype == bool:
        raise TypeError(
            "constraints must return numbers that are all ≤ 0 when the solution is feasible, "
            f"but it returned {_shown(returned)}"
        )
    total = sum(value for value in values.ravel().tolist() if not value <= 0)
    return math.inf if math.isnan(total) else float(total)


def _numbers(returned: Any) -> Floats | None:
    try:
        array = np.asarray(returned)
        if array.dtype.kind in "biuf" or all(
            isinstance(value, numbers.Real | Decimal) for value in array.flat
        ):
            return array.astype(np.float64)
    except (ValueError, OverflowError):
        pass
    return None


def _shown(returned: object) -> str:
    return "None" if returned is None else f"{reprlib.repr(returned)} ({type(returned).__name__})"
