"""The space of scikit-learn's `param_distributions`."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from operators import Choice, Integer, Mixed, Real, Space, When

_GRID = "grid"
_TAIL = 1e-3
"""The share of an unbounded distribution that is left out at each end."""
_DRAWS = 200
"""Of a distribution that can only be sampled."""
_FEWEST_ORDERED = 4

_Reader = Callable[[Any], Any]


class ParameterSpace:
    """Each dict of a list is an option, which switches on its own parameters."""

    def __init__(self, distributions: Any, random: np.random.RandomState) -> None:
        grids = distributions if isinstance(distributions, list) else [distributions]
        grids = [grid.parts if isinstance(grid, Mixed) else grid for grid in grids]
        if not grids or not all(isinstance(grid, Mapping) for grid in grids):
            raise TypeError(f"param_distributions must be a dict or a list of dicts, got {grids!r}")
        parts: dict[str, Space] = {}
        self._readers: dict[str, tuple[str, _Reader]] = {}
        for place, grid in enumerate(grids):
            switches = {name for given in grid.values() for name in _switches_of(given)}
            for name, given in sorted(grid.items()):
                part, reader = _part(name, given, name in switches, random)
                part, key = _renamed(part, place), f"{place}:{name}"
                parts[key] = When(_GRID, [place], part) if len(grids) > 1 else part
                self._readers[key] = name, reader
        if len(grids) > 1 or not parts:
            parts[_GRID] = Choice(range(len(grids)))
        self.space = Mixed(parts)

    def of(self, solution: dict[str, Any]) -> dict[str, Any]:
        """The estimator's parameters."""
        own = ((*self._readers[key], value) for key, value in solution.items() if key != _GRID)
        return {name: read(value) for name, read, value in own}


def _part(name: str, given: Any, is_switch: bool, random: Any) -> tuple[Space, _Reader]:
    if isinstance(given, Space):
        return given, _itself
    if hasattr(given, "ppf") and np.ndim(given.ppf(0.5)) == 0:
        return _quantiles(given)
    if hasattr(given, "rvs"):
        given = [given.rvs(random_state=random) for _ in range(_DRAWS)]
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise TypeError(f"{name!r} must have a list, a distribution or a space, got {given!r}")
    options = given if isinstance(given, range) else list(given)
    if not len(options):
        raise ValueError(f"{name!r} has an empty list; give at least one value")
    if is_switch:
        return Choice(options), _itself
    if len(options) >= _FEWEST_ORDERED and (
        isinstance(options, range) or all(map(_is_number, options))
    ):
        # Neighbouring numbers score alike, which a model of unrelated options could not use.
        ordered: Sequence[Any] = options if isinstance(options, range) else sorted(options)
        return Integer(0, len(ordered) - 1), ordered.__getitem__
    return Choice(range(len(options))), options.__getitem__


def _quantiles(distribution: Any) -> tuple[Space, _Reader]:
    """A search of its quantiles starts as random draws would, on whatever scale it has."""
    low, high = distribution.support()
    is_discrete = hasattr(distribution, "pmf")
    if getattr(getattr(distribution, "dist", None), "name", "") == "randint":
        return Integer(low, high), _itself
    # At 0 and 1 themselves, many a parameter is out of its range.
    first, last = (_TAIL if np.isinf(end) else 1e-9 for end in (low, high))
    if is_discrete:
        values = np.unique(distribution.ppf(np.linspace(first, 1 - last, _DRAWS)))
        whole = (values.astype(int) if (values % 1 == 0).all() else values).tolist()
        return Integer(0, len(whole) - 1), whole.__getitem__
    return Real(first, 1 - last), lambda share: float(distribution.ppf(share))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def _itself(value: Any) -> Any:
    return value


def _switches_of(given: Any) -> list[str]:
    return [given.name, *_switches_of(given.space)] if isinstance(given, When) else []


def _renamed(part: Space, place: int) -> Space:
    if not isinstance(part, When):
        return part
    return When(f"{place}:{part.name}", part.values, _renamed(part.space, place))
