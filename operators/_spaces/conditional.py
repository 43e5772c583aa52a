"""Parts of a `Mixed` that exist only for some values of other parts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, NoReturn

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Mask
from operators._spaces.base import Space
from operators._spaces.counting import Needs, count_solutions
from operators._spaces.discrete import Binary, Choice, Permutation, read_values
from operators._spaces.numeric import Integer, Numeric
from operators._spaces.subset import Subset


class When(Space):
    """A part of `Mixed` that is in the solution only while the part `name` is one of `values`.

    `name` is a single `Choice` or `Integer`, or a `Binary(1)`, and must itself be active.
    `space` may be another `When`: then both conditions must hold.
    """

    def __init__(self, name: str, values: Iterable[Any], space: Space) -> None:
        if not isinstance(name, str):
            raise TypeError(f"name must be the name of another part of the Mixed, got {name!r}")
        if not isinstance(space, Space):
            raise TypeError(f"space must be a space such as Integer(2, 5), got {space!r}")
        self.name, self.values, self.space = name, read_values("values", values), space
        self.size, self.dtype, self.scalar = space.size, space.dtype, space.scalar

    def sample(self, count: int, rng: Generator) -> Genes:
        _refuse_alone(self)

    def contains(self, genes: Genes) -> Mask:
        _refuse_alone(self)

    def cardinality(self) -> float:
        _refuse_alone(self)

    def settings(self) -> dict[str, Any]:
        return {"name": self.name, "values": list(self.values), "space": self.space}


def require_space(space: object) -> None:
    """Raise TypeError unless `space` can be the whole space of a problem."""
    if not isinstance(space, Space):
        raise TypeError(f"space must be a space such as Real(0, 1, size=5), got {space!r}")
    if isinstance(space, When):
        _refuse_alone(space)


def _refuse_alone(when: When) -> NoReturn:
    raise TypeError(f"{when!r} is not a space by itself; put it in a Mixed beside {when.name!r}")


def unwrapped(part: Space) -> Space:
    """A part without its conditions."""
    return unwrapped(part.space) if isinstance(part, When) else part


def placeholder(part: Space) -> Genes:
    """The valid genes that stand in for an inactive part."""
    if isinstance(part, Numeric):
        return part.shift(part.low, np.full(part.size, 0.5))
    if isinstance(part, Permutation | Subset):
        return np.arange(part.size, dtype=part.dtype)
    if isinstance(part, Binary | Choice):
        return np.zeros(part.size, dtype=part.dtype)
    row: Genes = part.sample(1, np.random.default_rng(0))[0]
    return row


class Conditions:
    """Which parts of a `Mixed` are active in a row."""

    def __init__(self, parts: Mapping[str, Space], slices: Mapping[str, slice]) -> None:
        stated = {name: list(_stated(name, parts)) for name in parts}
        graph = {name: [switch for switch, _ in own] for name, own in stated.items()}
        try:
            self.order = list(TopologicalSorter(graph).static_order())
            """Every name, each after those that it depends on."""
        except CycleError as error:
            cycle = " depends on ".join(map(repr, reversed(error.args[1])))
            raise ValueError(f"the conditions form a cycle: {cycle}; remove one") from None
        self._slices = slices
        self._needs: dict[str, Needs] = {}
        for name in self.order:
            inherited = [need for switch in graph[name] for need in self._needs[switch].items()]
            self._needs[name] = _all_of(name, stated[name] + inherited)
        self.names = {name for name in parts if stated[name]}
        """The parts that have a condition."""
        size = sum(part.size for part in parts.values())
        self.conditional, self.switches = np.zeros((2, size), dtype=bool)
        # Every comparison in one flat list, so that `active` costs the same few array operations
        # for any number of conditions: a run of them is one need, and a run of needs is one part's.
        comparisons: list[tuple[int, int]] = []
        need_starts: list[int] = []
        part_starts, sizes = [], []
        for name in filter(self.names.__contains__, parts):
            self.conditional[slices[name]] = True
            part_starts.append(len(need_starts))
            sizes.append(parts[name].size)
            for switch, allowed in self._needs[name].items():
                need_starts.append(len(comparisons))
                comparisons += [(slices[switch].start, gene) for gene in allowed]
        self._columns, self._genes = np.array(comparisons, dtype=np.int64).reshape(-1, 2).T
        self._need_starts, self._part_starts, self._sizes = need_starts, part_starts, sizes
        self.switches[self._columns] = True

    def active(self, genes: Genes) -> Mask:
        active = np.ones(genes.shape, dtype=bool)
        if self.names:
            equal = genes[..., self._columns] == self._genes
            met = np.logical_or.reduceat(equal, self._need_starts, axis=-1)
            parts = np.logical_and.reduceat(met, self._part_starts, axis=-1)
            active[..., self.conditional] = parts.repeat(self._sizes, axis=-1)
        return active

    def holds(self, name: str, row: Genes) -> bool:
        """Whether one part is active in one row."""
        needs = self._needs[name].items()
        return all(int(row[self._slices[switch].start]) in allowed for switch, allowed in needs)

    def count(self, counts: Mapping[str, float]) -> float:
        """The number of distinct solutions, given each part's."""
        if not self.names or math.inf in counts.values():
            return math.prod(map(float, counts.values()))
        return count_solutions(self._needs, counts)


def _stated(name: str, parts: Mapping[str, Space]) -> Iterator[tuple[str, frozenset[int]]]:
    """The switch and the genes that each `When` around a part asks for."""
    part = parts[name]
    while isinstance(part, When):
        problem = f"Mixed[{name!r}] depends on {part.name!r}"
        if part.name not in parts:
            raise ValueError(f"{problem}, which is not one of the names {list(parts)}")
        switch = unwrapped(parts[part.name])
        if not (isinstance(switch, Choice | Binary | Integer) and switch.scalar):
            raise ValueError(
                f"{problem}, which is {switch!r}; name a Choice or Integer without size, or a "
                "Binary(1)"
            )
        try:
            genes = [gene for value in part.values for gene in _genes_for(value, switch)]
        except ValueError as error:
            raise ValueError(f"{problem} having a value that it cannot have: {error}") from None
        yield part.name, frozenset(genes)
        part = part.space


def _genes_for(value: Any, switch: Space) -> list[int]:
    return switch.indices_of(value) if isinstance(switch, Choice) else switch.encode(value).tolist()


def _all_of(name: str, conditions: list[tuple[str, frozenset[int]]]) -> Needs:
    needs: Needs = {}
    for switch, allowed in conditions:
        needs[switch] = needs.get(switch, allowed) & allowed
        if not needs[switch]:
            raise ValueError(
                f"Mixed[{name!r}] can never be active, since no value of {switch!r} meets all the "
                "conditions that it depends on"
            )
    return needs
