"""Fronts of different runs, measured on one scale. Higher scores are better."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from operators.engine import Floats, Indices, volume

_MARGIN = 0.1
"""How far the reference lies beyond the worst value, so that the ends of a front count."""
_MOST_EXACT = {5: 1_000, 6: 200, 7: 60}
"""For so many objectives, the largest front whose hypervolume is quick to compute exactly."""
_DIRECTIONS = 8_192
_STAGES = 400
"""Of a curve, over the square of the number of objectives: more take longer to measure."""


def front_of(scores: Floats) -> Indices:
    """The rows that are finite and that no other dominates, equal ones included."""
    import moocore

    rows = np.flatnonzero(np.isfinite(scores).all(axis=1))
    if len(rows) < 2:
        return rows
    front: Indices = rows[moocore.is_nondominated(scores[rows], maximise=True, keep_weakly=True)]
    return front


@dataclass(frozen=True, eq=False)
class Box:
    """From the best value of each objective on any of some fronts to just beyond the worst."""

    reference: Floats
    ideal: Floats
    exact: bool

    @staticmethod
    def around(fronts: Sequence[Floats]) -> "Box":
        points = np.concatenate(fronts)
        count = points.shape[1]
        points = points if len(points) else np.zeros((1, count))
        worst, ideal = points.min(axis=0), points.max(axis=0)
        spans = np.where(ideal > worst, ideal / 2 - worst / 2, np.maximum(np.abs(worst), 1) / 2)
        lowest = np.minimum(worst - 2 * _MARGIN * spans, np.nextafter(worst, -np.inf))
        exact = count < min(_MOST_EXACT) or max(map(len, fronts)) <= _MOST_EXACT.get(count, 30)
        return Box(np.maximum(lowest, np.finfo(float).min), ideal, exact)

    def share(self, front: Floats) -> float:
        """The front's hypervolume, as a share of the box."""
        # Halved, since users mark bad solutions with numbers whose differences overflow.
        inside = front[(front > self.reference).all(axis=1)] / 2
        heights = (inside - self.reference / 2) / (self.ideal / 2 - self.reference / 2)
        return volume(heights, self.exact, _DIRECTIONS) if len(heights) else 0.0

    def curve(self, numbers: Indices, scores: Floats, total: int) -> tuple[Floats, Floats]:
        """Evaluations up to `total`, and the share after each. `numbers` are in order."""
        stages = np.unique(
            np.linspace(0, total, max(_STAGES // len(self.ideal) ** 2, 8) + 1).round()
        )
        stages = stages[1:] if total else stages
        front, shares = scores[:0], []
        for new in np.split(scores, numbers.searchsorted(stages))[:-1]:
            front = np.concatenate([front, new])
            front = front[front_of(front)]
            shares.append(self.share(front))
        return stages, np.array(shares)
