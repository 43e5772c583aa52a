"""A linear model, for more columns than a Gaussian process can hold enough points for."""

from typing import NamedTuple

import numpy as np

from operators._arrays import Floats

_RIDGE = 0.01
"""As a share of a column's mean sum of squares."""


class Plane:
    """Ridge regression of finite `values`: one for each point, or a column for each output."""

    def __init__(self, points: Floats, values: Floats) -> None:
        from scipy.linalg import cho_factor, cho_solve

        # One penalty of a trillion would tilt the whole plane.
        low, high = np.quantile(values, [0.1, 0.9], axis=0)
        slack = np.where(high > low, 5 * (high - low), np.inf)
        self.values = values = values.clip(low - slack, high + slack)
        self._centre, self._level = points.mean(axis=0), values.mean(axis=0)
        offsets, heights = points - self._centre, values - self._level
        count, size = points.shape
        # The smaller of two systems that have the same solution.
        matrix = offsets @ offsets.T if count < size else offsets.T @ offsets
        matrix.flat[:: len(matrix) + 1] += _RIDGE * matrix.trace() / size or 1.0
        root = cho_factor(matrix, check_finite=False)
        if count < size:
            self._slopes = offsets.T @ cho_solve(root, heights)
        else:
            self._slopes = cho_solve(root, offsets.T @ heights)
        misfit = (heights - offsets @ self._slopes).std(axis=0)
        self._deviation = misfit + heights.std(axis=0) * 0.01 + 1e-12

    def mean(self, points: Floats) -> Floats:
        mean: Floats = self._level + (points - self._centre) @ self._slopes
        return mean

    def predict(self, points: Floats) -> "Estimate":
        mean = self.mean(points)
        return Estimate(mean, np.broadcast_to(self._deviation, mean.shape))

    def tangent(self, point: Floats) -> tuple[Floats, Floats]:
        return self.mean(point), self._slopes.T


class Estimate(NamedTuple):
    """With a rough error that is the same everywhere."""

    mean: Floats
    deviation: Floats

    def believe(self, row: int) -> None:
        """One point more would hardly tilt a plane."""
