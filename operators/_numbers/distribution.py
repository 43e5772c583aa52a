"""A normal distribution of steps, and how ranked steps reshape it.

The update is CMA-ES with negative weights, and with a scale per gene that is learned faster than
the correlations (Akimoto and Hansen's diagonal decoding).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from operators._arrays import Floats, Genes, Mask
from operators._stored import Stored

MAX_CORRELATED = 100
"""Above this many genes a full matrix costs too much per generation, and is too slow to learn."""

_MAX_CONDITION = 1e14
_MIN_SCALE, MAX_SCALE = 1e-100, 0.2
_HASTE = 1.3
"""Times the published learning rates."""


@dataclass(frozen=True, eq=False)
class Distribution(Stored):
    """A step is `scales * (root @ normal)`. The matrices are empty if genes vary independently."""

    prefix = "gaussian."

    centre: Genes
    """Where the latest offspring were bred."""
    scales: Floats
    correlations: Floats
    root: Floats
    inverse_root: Floats
    elongation: float
    """The ratio of the longest axis of `root` to the shortest."""
    paths: Floats
    """Fading sums of the centre's moves: for the step size, the correlations and the scales."""
    age: int

    @staticmethod
    def round(centre: Genes, size: int, step: float, correlated: bool) -> Distribution:
        identity = np.eye(size if correlated and 1 < size <= MAX_CORRELATED else 0)
        scales, paths = np.full(size, step), np.zeros((3, size))
        return Distribution(centre, scales, identity, identity, identity, 1.0, paths, 0)

    @staticmethod
    def shaped(centre: Genes, spread: Floats, correlated: bool) -> Distribution:
        """The distribution of `normal @ spread`."""
        scales = lengths_of(spread.T)
        fresh = Distribution.round(centre, len(scales), 1.0, correlated)
        matrix, axes = fresh.correlations, (fresh.root, fresh.inverse_root, 1.0)
        if matrix.size:
            matrix, axes = _decomposed((spread / scales).T @ (spread / scales))
        scales = np.clip(scales, _MIN_SCALE, MAX_SCALE)
        return Distribution(centre, scales, matrix, *axes, fresh.paths, 0)

    def coloured(self, normal: Floats, out: Floats | None = None) -> Floats:
        """The steps that these standard normal vectors stand for, which may overwrite `out`."""
        return np.multiply(normal @ self.root if self.root.size else normal, self.scales, out=out)

    def whitened(self, steps: Floats, out: Floats | None = None) -> Floats:
        """The inverse of `coloured`."""
        scaled: Floats = np.divide(steps, self.scales, out=out)
        return scaled @ self.inverse_root if self.root.size else scaled

    def narrowed(self, centre: Genes, factor: float) -> Distribution:
        return replace(self, centre=centre, scales=np.maximum(self.scales * factor, _MIN_SCALE))

    def updated(self, centre: Genes, steps: Floats, drawn: Floats, active: bool) -> Distribution:
        """Learn from `steps`, best first, whose whitened lengths were `drawn` before any repair.

        `steps` is overwritten, since it may be as large as the population.
        """
        size = len(self.scales)
        rates = _rates(size, len(steps), active)
        good, bad = slice(rates.parents), slice(rates.parents, None)
        normal = self.whitened(steps, out=steps)
        lengths = lengths_of(normal)
        # A super individual's step is cut to a length that the distribution could have drawn.
        factors = np.minimum(1, (math.sqrt(size) + 2) / lengths)
        # Bad steps count at one length, which keeps the matrix positive definite. One that a bound
        # or a repair changed is left out: avoiding it would mean avoiding the way back inside.
        intact: Mask = np.abs(lengths[bad] - drawn[bad]) < 1e-3 * drawn[bad]
        factors[bad] = intact * math.sqrt(size) / lengths[bad]
        normal *= factors[:, None]

        move = rank_weights(rates.parents) @ normal[good]
        paths = self.paths * rates.path_decay
        paths[0] += rates.path_gain[0] * move
        travelled = math.sqrt(paths[0] @ paths[0]) / rates.expected_length
        expected = math.sqrt(1 - rates.path_decay[0, 0] ** (2 * self.age + 2))
        # While the step size is far too small, the moves say nothing about the shape.
        if travelled < (1.4 + 2 / (size + 1)) * expected:
            paths[1:] += rates.path_gain[1:] * self.coloured(move)
        trends = self.whitened(paths[1:])
        trends *= np.minimum(1, 3 * math.sqrt(size) / lengths_of(trends))[:, None]

        matrix = self.correlations
        if matrix.size:
            shaped, trend = normal @ self.root, trends[0] @ self.root
            matrix = matrix * rates.matrix_decay + (shaped.T * rates.matrix_weights) @ shaped
            matrix += (rates.matrix_trend * trend)[:, None] * trend

        normal *= normal
        stretch = rates.scale_trend * trends[1] ** 2 + rates.scale_weights @ normal
        # Stretching one gene turns a slanted distribution, so it is done the slower.
        stretch = (stretch - rates.scale_total) / (2 * max(1.0, self.elongation - 1))
        stretch += rates.step_rate * (travelled - expected)
        scales = self.scales * np.exp(np.minimum(stretch, 1))

        axes = self.root, self.inverse_root, self.elongation
        if matrix.size and self.age % rates.interval == 0:
            spreads = np.sqrt(np.maximum(matrix.diagonal(), 1 / _MAX_CONDITION))
            scales *= spreads
            matrix, axes = _decomposed(matrix / (spreads[:, None] * spreads))
        scales = np.minimum(np.maximum(scales, _MIN_SCALE), MAX_SCALE)
        return Distribution(centre, scales, matrix, *axes, paths, self.age + 1)


def _decomposed(matrix: Floats) -> tuple[Floats, tuple[Floats, Floats, float]]:
    """The matrix, mended if it is nearly singular, with its root, inverse root and elongation."""
    variances, axes = np.linalg.eigh(matrix)
    least = max(variances[-1], 1) / _MAX_CONDITION
    if variances[0] < least:
        variances = np.maximum(variances, least)
        matrix = (axes * variances) @ axes.T
    widths = np.sqrt(variances)
    elongation = float(widths[-1] / widths[0])
    return matrix, ((axes * widths) @ axes.T, (axes / widths) @ axes.T, elongation)


def lengths_of(vectors: Floats) -> Floats:
    """Each row's length, never quite 0."""
    lengths: Floats = np.sqrt(np.vecdot(vectors, vectors) + 1e-200)
    return lengths


@lru_cache(maxsize=32)
def rank_weights(count: int) -> Floats:
    """Shares of `count` parents, best first, which fall with the logarithm of the rank."""
    weights: Floats = math.log(count + 0.5) - np.log(np.arange(1, count + 1))
    weights /= weights.sum()
    weights.setflags(write=False)
    return weights


class _Rates(NamedTuple):
    parents: int
    path_decay: Floats
    path_gain: Floats
    expected_length: float
    step_rate: float
    scale_trend: float
    scale_weights: Floats
    scale_total: float
    matrix_trend: float
    matrix_weights: Floats
    matrix_decay: float
    interval: int


@lru_cache(maxsize=32)
def _rates(size: int, count: int, active: bool) -> _Rates:
    """The learning rates for `count` ranked steps of `size` genes."""
    parents = max(count // 2, 1)
    good = rank_weights(parents)
    bad = np.log(np.arange(parents + 1, count + 1) / (parents + 0.5))
    bad /= bad.sum()
    mass, bad_mass = 1 / float(good @ good), 1 / float(bad @ bad) if len(bad) else 0.0

    def learning(freedom: float) -> tuple[float, Floats, float]:
        """The path's rate, each step's rate and the path's fading, for so many parameters."""
        trend = _HASTE / (2 * (freedom / size + 1) * (size + 1) ** 0.75 + mass / 2)
        rank = min((mass + 1 / mass - 2 + count / (2 * count + 10)) * trend, 1 - trend)
        negative = min(1 + trend / rank, 1 + 2 * bad_mass / (mass + 2))
        if freedom > size:
            negative = min(negative, max(1 - trend - rank, 0) / (size * rank))
        weights = rank * np.concatenate([good, -bad * negative * active])
        return trend, weights, min(math.sqrt(mass * trend) / 2, 1)

    matrix_trend, matrix_weights, matrix_fading = learning(size * (size + 1) / 2)
    scale_trend, scale_weights, scale_fading = learning(size)
    step_fading = (mass + 2) / (size + mass + 5)
    damping = 1 + step_fading + 2 * max(0, math.sqrt((mass - 1) / (size + 1)) - 1)
    fading = np.array([[step_fading], [matrix_fading], [scale_fading]])
    return _Rates(
        parents=parents,
        path_decay=1 - fading,
        path_gain=np.sqrt(fading * (2 - fading) * mass),
        expected_length=math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2)),
        step_rate=step_fading / damping,
        scale_trend=scale_trend,
        scale_weights=scale_weights,
        scale_total=scale_trend + float(scale_weights.sum()),
        matrix_trend=matrix_trend,
        matrix_weights=matrix_weights,
        matrix_decay=1 - matrix_trend - float(matrix_weights.sum()),
        interval=1 + size // 25,
    )
