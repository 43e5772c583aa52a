"""Of a father's many children, the few that are worth paying for."""

from __future__ import annotations

import numpy as np

from operators._arrays import Genes, Mask
from operators._models.acquisition import log_expected_improvement, log_feasibility
from operators._numbers.neighbourhood import Neighbourhood

_HORIZON = 3.0
"""In radii. A child beyond it is a leap, about which the models know little."""
_APART = 0.4
"""In radii. Children closer than this would teach the models nothing that one of them does not."""
_LEAP_APART = 0.2
"""The same for leaps, as a share of their length."""
_DARING = 0.7
"""Times the deviation. Keeping children apart already explores."""
_MAX_BELIEVED = 64
_HOPELESS = -3.0
"""The logarithm of a chance to be feasible, and not to fail, that is too small to follow up."""


class Shortlist:
    """Takes children one at a time, believing the models about those that are already taken."""

    def __init__(self, near: Neighbourhood, radius: float, children: Genes) -> None:
        self._near, self._radius, self._points = near, radius, near.points(children)
        self._turned = self._points @ near.metric / radius
        self._lengths = np.linalg.norm(self._turned, axis=1)
        self._chances = np.zeros(len(children))
        for model in near.limits:
            limits = model.predict(self._points)
            self._chances += log_feasibility(limits.mean, limits.deviation)
        self._fitness, self._bar = None, 0.0
        if near.fitness and not near.father.violations[0]:
            self._fitness = near.fitness.predict(self._points)
            self._bar = float(near.fitness.mean(near.points(near.father.genes))[0])
        self.merits = self._chances
        self._judge()
        self.leaps: Mask = self._lengths > _HORIZON
        self._open: Mask = np.ones(len(children), dtype=bool)
        self._apart: Mask = self._lengths > _APART
        self._taken = 0

    def spare_the_tried(self) -> None:
        """Pass over leaps to where an evaluation has been, though it is too far for the models."""
        rows = np.flatnonzero(self.leaps)
        gaps = self._near.distances_to_tried(self._points[rows]).min(axis=1) / self._radius
        self._apart[rows] = gaps > _LEAP_APART * self._lengths[rows]

    def hopeful(self, row: int) -> bool:
        return bool(self._open[row] and self._chances[row] > _HOPELESS)

    def is_open(self, row: int) -> bool:
        return bool(self._open[row])

    def best(self, leap: bool) -> int | None:
        """The most promising row that is still open: of the kind asked for, if there is one."""
        apart = self._open & self._apart
        for allowed in (apart & (self.leaps == leap), apart, self._open):
            if allowed.any():
                rows = np.flatnonzero(allowed)
                return int(rows[self.merits[rows].argmax()])
        return None

    def take(self, row: int) -> None:
        self._open[row], self._taken = False, self._taken + 1
        gaps = np.linalg.norm(self._turned - self._turned[row], axis=1)
        self._apart &= gaps > (_LEAP_APART * self._lengths[row] if self.leaps[row] else _APART)
        if self._fitness and self._taken <= _MAX_BELIEVED:
            self._fitness.believe(row)
            if self._chances[row] > np.log(0.5) and not self.leaps[row]:
                self._bar = max(self._bar, self._fitness.mean[row])
            self._judge()

    def _judge(self) -> None:
        if self._fitness:
            mean, deviation = self._fitness.mean, _DARING * self._fitness.deviation
            self.merits = self._chances + log_expected_improvement(mean, deviation, self._bar)
