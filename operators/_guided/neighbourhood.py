"""The surrogate of one objective around one father, and the metric that it implies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask, State
from operators._contracts import Observations
from operators._models.encoding import Encoding
from operators._models.gaussian_process import GaussianProcess
from operators._models.kernel import Kernel
from operators._models.quadratic import curvature
from operators._models.surrogate import Surrogate, capacity_of
from operators._population import Population

_NOISY_POINTS = 200
"""That a model reads at least under noise, which averages out only over many."""


class Neighbourhood:
    """Points are measured from the father, and each model reads the evaluations nearest to him."""

    def __init__(
        self,
        encoding: Encoding,
        observed: Observations,
        father: Population,
        state: State,
        curved: bool,
        noisy: bool = False,
    ) -> None:
        self.encoding, self.father, self._origin = encoding, father, father.genes[0]
        self._capacity = max(capacity_of(encoding.size), _NOISY_POINTS if noisy else 0)
        self.tried = self.points(observed.genes)
        self.surrogate = Surrogate(encoding, self.tried, observed, self._nearest, state, noisy)
        [self.fitness] = self.surrogate.objectives

        guide = self.fitness or next(iter(self.surrogate.limits), None)
        metric = (
            guide.kernel.metric if isinstance(guide, GaussianProcess) else np.eye(encoding.size)
        )
        self.ascent: Floats | None = None
        """The step of the numbers to the top of a quadratic through the best, if there is one."""
        if curved and isinstance(self.fitness, GaussianProcess):
            usable = self.surrogate.valued & (observed.violations == 0)
            metric = self._curved(self.fitness.kernel, observed.values, usable)
        self.metric: Floats = metric / np.exp(np.linalg.slogdet(metric)[1] / len(metric))
        """Keeps volumes, and makes fitness change about equally fast in every direction."""
        self.distances = np.linalg.norm(self.tried @ self.metric, axis=1)
        self.nearest = self.distances.argsort(kind="stable")[: 3 * self._capacity]

    def points(self, genes: Genes) -> Floats:
        return self.encoding.points(genes, self._origin)

    def distances_to_tried(self, points: Floats) -> Floats:
        """From each point to each of the `nearest` evaluations."""
        from scipy.spatial.distance import cdist

        distances: Floats = cdist(points @ self.metric, self.tried[self.nearest] @ self.metric)
        return distances

    def _nearest(self, rows: Indices, metric: Floats | None) -> Indices:
        points = self.tried[rows]
        distances = np.linalg.norm(points if metric is None else points @ metric, axis=1)
        nearest: Indices = rows[distances.argsort(kind="stable")[: self._capacity]]
        return nearest

    def _curved(self, kernel: Kernel, values: Floats, usable: Mask) -> Floats:
        """The kernel's metric, bent by the evaluations that share the father's other genes."""
        encoding, father, metric = self.encoding, self.father.genes, kernel.metric
        count = len(encoding.numbers)
        usable = usable & (self.tried[:, count:] == self.points(father)[0, count:]).all(axis=1)
        columns = np.flatnonzero(encoding.space.active(father)[0, encoding.numbers])
        found = curvature(self.tried[usable][:, columns], values[usable], metric[columns])
        if found:
            self.ascent = np.zeros(count)
            metric[columns], self.ascent[columns] = found.metric, found.ascent
            axes = metric / np.exp(kernel.scales)[:, None]
            self.surrogate.keep("objective0", replace(kernel, axes=axes))
        return metric
