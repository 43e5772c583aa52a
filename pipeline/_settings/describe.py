"""Any setting or solution as strict JSON."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from operators import Space
from pipeline._text import without_addresses

_NUMPYS = np.ndarray, np.generic
_AS_THEY_ARE = str, bool, type(None)


def describe(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Plain data that is the same in every process. NaN and infinities become None."""
    if isinstance(value, _NUMPYS):
        value = value.tolist()
    if isinstance(value, _AS_THEY_ARE):
        return value
    if isinstance(value, int):
        # pandas refuses a whole file over one integer that does not fit in 64 bits.
        return int(value) if -(2**63) <= value < 2**63 else str(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if id(value) in within:
        return "..."
    within = (*within, id(value))
    if isinstance(value, Mapping):
        return {without_addresses(str(key)): describe(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item, within) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((describe(item, within) for item in value), key=repr)
    return describe(_unpacked(value), within)


def _unpacked(value: object) -> dict[str, Any] | str:
    kind = type(value).__name__
    if isinstance(value, Space):
        return {"type": kind, **value.settings()}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        return {"type": kind, **{name: getattr(value, name, None) for name in names}}
    if isinstance(value, functools.partial):
        return {"type": name_of(value), "args": value.args, **value.keywords}
    return name_of(value) if hasattr(value, "__qualname__") else without_addresses(repr(value))


def name_of(function: object) -> str:
    """A callable's name, without the data that it may carry."""
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__qualname__", type(function).__qualname__))
