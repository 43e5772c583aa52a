"""Models of the fitness, the constraints and the failures around one father."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from operators._arrays import Floats, Genes, Mask, State
from operators._contracts import Observations
from operators._models.coordinates import Coordinates
from operators._models.gaussian_process import GaussianProcess
from operators._models.kernel import ROUGH, SMOOTH, Kernel
from operators._models.penalties import measured
from operators._numbers.curvature import curvature
from operators._population import Population

_FITNESS, _LIMITS, _FAILURES = "screening.fitness.", "screening.limits.", "screening.failures."
_POINTS_A_COLUMN, _FEWEST, _MOST = 10, 50, 100
_FIRST_STEPS, _STEPS = 16, 3
_MAX_TURNED = 12


class Neighbourhood:
    """Points are measured from the father, and each model reads the evaluations nearest to him.

    A model is None while it has too little to learn from. `kernels` are the earlier `entries`.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        observed: Observations,
        father: Population,
        kernels: State,
        curved: bool,
    ) -> None:
        self.coordinates, self.father = coordinates, father
        self.tried = self.points(observed.genes)
        self.entries: dict[str, Floats] = {}
        self._capacity = min(max(_POINTS_A_COLUMN * coordinates.size, _FEWEST), _MOST)

        valued, limits = measured(observed.values), _limits(observed)
        limited = np.asarray((np.abs(limits) < 1e150).all(axis=1))
        # A function that is skipped where it is infeasible has not failed.
        failed = ~valued & ~(limited & (observed.violations > 0))
        self.fitness = self._fitted(_FITNESS, observed.values, valued, kernels)
        models = [self._fitted(_LIMITS, limits, limited, kernels)] if limits.size else []
        if failed.any():
            signs = np.where(failed, 1.0, -1.0)[:, None]
            models.append(self._fitted(_FAILURES, signs, np.ones_like(failed), kernels))
        self.limits = [model for model in models if model]
        """Models of columns that must not be above 0: the constraints, and whether it fails."""

        guide = self.fitness or next(iter(self.limits), None)
        metric = guide.kernel.metric if guide else np.eye(coordinates.size)
        self.ascent: Floats | None = None
        """The step of the numbers to the top of a quadratic through the best, if there is one."""
        if curved and self.fitness:
            usable = valued & (observed.violations == 0)
            metric = self._curved(self.fitness.kernel, observed.values, usable)
        self.metric: Floats = metric / np.exp(np.linalg.slogdet(metric)[1] / len(metric))
        """Keeps volumes, and makes fitness change about equally fast in every direction."""
        self.distances = np.linalg.norm(self.tried @ self.metric, axis=1)
        self.nearest = self.distances.argsort(kind="stable")[: 3 * self._capacity]

    def points(self, genes: Genes) -> Floats:
        return self.coordinates.points(genes, self.father.genes[0])

    def distances_to_tried(self, points: Floats) -> Floats:
        """From each point to each of the `nearest` evaluations."""
        from scipy.spatial.distance import cdist

        distances: Floats = cdist(points @ self.metric, self.tried[self.nearest] @ self.metric)
        return distances

    def _fitted(
        self, name: str, values: Floats, usable: Mask, kernels: State
    ) -> GaussianProcess | None:
        rows = np.flatnonzero(usable)
        if len(rows) < 2:
            return None
        start, points = Kernel.load(kernels, name), self.tried[rows]
        distances = np.linalg.norm(points @ start.metric if start else points, axis=1)
        rows = rows[distances.argsort(kind="stable")[: self._capacity]]
        if name != _LIMITS and not np.ptp(values[rows]):
            return None
        model = GaussianProcess(
            self.tried[rows],
            values[rows],
            start,
            steps=_STEPS if start else _FIRST_STEPS,
            turn=self.coordinates.size <= _MAX_TURNED,
            warp=values.ndim == 1,
            # Whole numbers and choices are often settings, which have plateaus and cliffs.
            prior=SMOOTH if self.coordinates.layout.real.all() else ROUGH,
        )
        self.entries |= model.kernel.entries(name)
        return model

    def _curved(self, kernel: Kernel, values: Floats, usable: Mask) -> Floats:
        """The kernel's metric, bent by the evaluations that share the father's bits and choices."""
        coordinates, father, metric = self.coordinates, self.father.genes, kernel.metric
        count = len(coordinates.numbers)
        usable = usable & (self.tried[:, count:] == self.points(father)[0, count:]).all(axis=1)
        columns = np.flatnonzero(coordinates.space.active(father)[0, coordinates.numbers])
        found = curvature(self.tried[usable][:, columns], values[usable], metric[columns])
        if found:
            self.ascent = np.zeros(count)
            metric[columns], self.ascent[columns] = found
            axes = metric / np.exp(kernel.scales)[:, None]
            self.entries |= replace(kernel, axes=axes).entries(_FITNESS)
        return metric


def _limits(observed: Observations) -> Floats:
    """The constraints' own values, or their sum where no more is known."""
    if observed.constraints.shape[1] or not (observed.violations > 0).any():
        return observed.constraints
    return observed.violations[:, None]
