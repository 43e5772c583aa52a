"""The trade-off among several objectives, and how it is measured."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operators import Population
from operators.engine import Floats, Indices, thinned, volume

MAX_FRONT = 2_000
_EXACT_OBJECTIVES = 3
_MARGIN = 0.1
_CHANGE = 0.02
"""The share of the front that must be new before an estimate of its volume is worth repeating."""


def front_of(population: Population, slack: float = 0.0) -> Indices:
    """The rows that nothing dominates, thinned to `MAX_FRONT` once they exceed it by `slack`.

    If none is feasible they are those that come closest.
    """
    rows = population.front
    if len(rows) <= MAX_FRONT * (1 + slack):
        return rows
    values = population.values[rows]
    return rows[:MAX_FRONT] if np.isnan(values).any() else rows[thinned(values, MAX_FRONT)]


@dataclass(frozen=True)
class Hypervolume:
    """The volume between the front and a reference point, in the objectives' own units.

    The point is set once, a tenth of the range beyond the worst that had been seen when the run
    first had a feasible solution, so that generations can be compared.
    """

    reference: list[float] | None = None
    ranges: list[float] | None = None
    volume: float = 0.0
    unmeasured: int = 0
    """Members that have joined the front since `volume` was measured."""

    def after(self, front: Floats, joined: int, seen: Floats) -> Hypervolume:
        """`front` holds the feasible values that lead, and `seen` all values so far."""
        front = front[np.isfinite(front).all(axis=1)]
        if not len(front):
            return self
        state = self if self.reference else _with_reference(seen)
        unmeasured = self.unmeasured + joined
        exact = front.shape[1] <= _EXACT_OBJECTIVES
        if self.reference and unmeasured <= (0 if exact else _CHANGE * len(front)):
            return replace(state, unmeasured=unmeasured)
        # Thinning can lose a sliver of what was dominated, but never of what was found.
        return replace(state, volume=max(self.volume, state.measure(front, exact)), unmeasured=0)

    def measure(self, front: Floats, exact: bool) -> float:
        with np.errstate(over="ignore", under="ignore"):
            heights = np.minimum((front - np.array(self.reference)) / np.array(self.ranges), 1e30)
            heights = heights[(heights > 0).all(axis=1)]
            if not len(heights):
                return 0.0
            return float(volume(heights, exact) * np.prod(np.array(self.ranges)))


def _with_reference(seen: Floats) -> Hypervolume:
    seen = np.clip(seen[np.isfinite(seen).all(axis=1)], -1e300, 1e300)
    worst, ranges = seen.min(axis=0), np.ptp(seen, axis=0)
    ranges = np.where(ranges > 1e-12 * np.abs(worst), ranges, np.where(worst, np.abs(worst), 1.0))
    return Hypervolume((worst - _MARGIN * ranges).tolist(), ranges.tolist())
