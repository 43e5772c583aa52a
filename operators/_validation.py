"""Checks of arguments, with errors that name the argument and its value."""

import math
from numbers import Integral, Real


def require_count(name: str, value: object, minimum: int = 1, maximum: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, got {int(value):,}")


def require_number(
    name: str, value: object, minimum: float = -math.inf, maximum: float = math.inf
) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not minimum <= float(value) <= maximum:
        raise ValueError(f"{name} must be a number from {minimum:g} to {maximum:g}, got {value}")


def require_positive(name: str, value: float) -> None:
    require_number(name, value)
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, got {value}")


def require_probability(name: str, value: object) -> None:
    require_number(name, value, 0, 1)


def require_flag(name: str, value: object) -> None:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, got {value!r}")


def require_callable(name: str, value: object) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {value!r}")
