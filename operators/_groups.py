"""The division of a chromosome into groups of genes."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from operators._arrays import Indices
from operators._spaces.base import Space
from operators._validation import require_count

Groups: TypeAlias = Sequence[int] | Sequence[Sequence[int]]
"""The sizes of consecutive groups, or each group's positions."""


def freeze_groups(groups: Any) -> Groups:
    """Check all that can be checked without the space, and return the groups as tuples."""
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise TypeError(f"groups must be a list of sizes or of lists of positions, got {groups!r}")
    entries = list(groups)
    if not entries:
        raise ValueError("groups is empty; give at least one, or None for the space's own")
    if not all(isinstance(entry, Iterable) for entry in entries):
        for size in entries:
            require_count("each size in groups", size)
        return tuple(int(size) for size in entries)
    listed = [tuple(entry) for entry in entries]
    seen: set[int] = set()
    for group in listed:
        if not group:
            raise ValueError("groups holds an empty group; give each at least one position")
        for position in group:
            require_count("each position in groups", position, minimum=0)
            if position in seen:
                raise ValueError(f"groups overlap at position {position}; list each only once")
            seen.add(position)
    return tuple(tuple(int(position) for position in group) for group in listed)


def group_of_each_gene(groups: Groups | None, space: Space) -> Indices:
    """The number of each gene's group, or -1 for a gene that is in none."""
    positions = resolve_groups(groups, space)
    numbers = np.full(space.size, -1)
    sizes = [len(group) for group in positions]
    numbers[np.concatenate(positions)] = np.repeat(np.arange(len(positions)), sizes)
    return numbers


def resolve_groups(groups: Groups | None, space: Space) -> list[Indices]:
    """Each group's positions in `space`."""
    if groups is None:
        return space.groups()
    if isinstance(groups[0], int):
        ends = np.cumsum(groups)
        if ends[-1] != space.size:
            raise ValueError(
                f"the sizes in groups add up to {ends[-1]}, but {space!r} has {space.size} genes"
            )
        return np.split(np.arange(space.size), ends[:-1])
    positions = [np.array(group) for group in groups]
    last = max(group.max() for group in positions)
    if last >= space.size:
        raise ValueError(
            f"groups names position {last}, but {space!r} has positions 0 to {space.size - 1}"
        )
    return positions
