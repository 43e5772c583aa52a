"""The number of distinct solutions of a space with conditions."""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

Needs: TypeAlias = dict[str, frozenset[int]]
"""For each switch, which is a part that a condition names, the genes that satisfy it."""

_Undecided: TypeAlias = frozenset[tuple[str, frozenset[str]]]
"""Parts that are still to be counted, each with the switches that it still waits for."""


def count_solutions(needs: Mapping[str, Needs], counts: Mapping[str, float]) -> float:
    """Decide one switch at a time, and multiply the counts of the groups that then fall apart.

    `needs` holds the conditions that a part inherits from its switches as well as its own.
    """

    @functools.cache
    def total(parts: _Undecided) -> float:
        return math.prod(map(total_of_group, _independent(parts)), start=1.0)

    def total_of_group(parts: _Undecided) -> float:
        # The middle one, so that a long row of tied switches is halved rather than walked.
        ready = sorted((places[name], name) for name, waits in parts if not waits)
        _, switch = ready[len(ready) // 2]
        waiting = frozenset(name for name, waits in parts if switch in waits)
        named = {gene for name in waiting for gene in needs[name][switch]}
        # Values that leave the same parts inactive are counted together.
        effects = Counter(
            frozenset(name for name in waiting if gene not in needs[name][switch]) for gene in named
        )
        effects[waiting] += int(counts[switch]) - len(named)
        rest = [(name, waits - {switch}) for name, waits in parts if name != switch]
        return sum(
            times * total(frozenset(part for part in rest if part[0] not in inactive))
            for inactive, times in effects.items()
            if times
        )

    places = {name: place for place, name in enumerate(counts)}
    return total(frozenset((name, frozenset(own)) for name, own in needs.items()))


def _independent(parts: _Undecided) -> list[_Undecided]:
    """The groups of parts that no condition ties to each other."""
    waits_of = dict(parts)
    groups = {name: {name} for name in waits_of}
    for name, waits in parts:
        for switch in waits:
            if groups[name] is not groups[switch]:
                smaller, larger = sorted((groups[name], groups[switch]), key=len)
                larger |= smaller
                groups |= dict.fromkeys(smaller, larger)
    distinct = {id(group): group for group in groups.values()}.values()
    return [frozenset((name, waits_of[name]) for name in group) for group in distinct]
