"""What models of the objectives and constraints expect of solutions that are not yet evaluated."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask
from operators._contracts import Context
from operators._discrete.novelty import identities
from operators._fronts.features import coordinates_of, points_of, width_of
from operators._fronts.margins import objectives_of
from operators._fronts.plane import Plane
from operators._models.acquisition import log_feasibility
from operators._models.gaussian_process import GaussianProcess
from operators._models.kernel import Kernel
from operators._population import Population

_POINTS = 100
"""That a Gaussian process is fitted to."""
_LATEST = 0.4
"""This share of a model's points are the latest evaluations, which correct its mistakes."""
_NARROW = 48
"""The most columns for Gaussian processes. A plane serves wider spaces."""
_POINTS_PER_COLUMN = 3
_LEAST_LEADERS = 12
"""Objectives are scaled to at least so many of the best, as a front may be a single point."""
_DARING = 0.4
"""The share of a model's doubt that counts. The whole would send children to the corners."""


class Expected(NamedTuple):
    """A row for each solution. Objectives are on the scale of `Forecast.front`."""

    means: Floats
    deviations: Floats
    log_feasibility: Floats


_Model: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From points to means and deviations, with a column for each output."""


class Forecast:
    """Models that are fitted to the best and the latest evaluations."""

    def __init__(self, context: Context) -> None:
        self.coordinates, self._state = coordinates_of(context.space), context.state
        self.entries: dict[str, Floats] = {}
        """The kernels, from which the next fit starts."""
        self.front = np.empty((0, 0))
        """What a child has to improve on. It is empty until the objectives can be modelled."""
        self._objectives: list[_Model] = []

        width = width_of(context.space)
        self._narrow = width <= _NARROW
        rows = _instructive(context, _POINTS if self._narrow else _POINTS_PER_COLUMN * width)
        lessons = context.observed.take(rows)
        points, valued = points_of(lessons.genes, self.coordinates), _finite(lessons)
        if valued.sum() > 2:
            self._model_objectives(points[valued], lessons.take(valued), context.population)
        failed = ~lessons.ranked | (~valued & (lessons.violations == 0))
        limits = _limits(context.observed.constraints[rows], failed)
        self._limits = self._model_limits(points, limits) if limits.size else None

    def __call__(self, genes: Genes) -> Expected:
        points = points_of(genes, self.coordinates)
        predictions = [model(points) for model in self._objectives]
        means, deviations = np.dstack([np.empty((2, len(genes), 0)), *predictions])
        chances = log_feasibility(*self._limits(points)) if self._limits else np.zeros(len(genes))
        return Expected(means, np.maximum(deviations, 1e-12) * _DARING, chances)

    def _model_objectives(self, points: Floats, lessons: Population, known: Population) -> None:
        known = known.take(_finite(known)).join(lessons)
        front = known.take(known.front)
        leaders = _bounded(lessons.best(_LEAST_LEADERS).join(front))
        low, spans = leaders.min(axis=0), np.ptp(leaders, axis=0)
        spans = np.maximum(np.where(spans > 0, spans, np.ptp(_bounded(lessons), axis=0)), 1e-150)
        values = ((_bounded(lessons) - low) / spans).clip(-1e12, 1e12)
        # Until something is feasible, any values would be a gain.
        feasible = front.violations[0] == 0
        self.front = (_bounded(front) - low) / spans if feasible else -np.ones((1, len(low)))
        if not self._narrow:
            self._objectives.append(Plane(points, values).predict)
            return
        for number, column in enumerate(values.T):
            process = self._process(f"objective{number}", points, column)
            self._objectives.append(partial(_unwarped, process, column))

    def _model_limits(self, points: Floats, limits: Floats) -> _Model:
        if not self._narrow:
            return Plane(points, limits).predict
        # Logarithmic far from the limit, where only the side matters.
        process = self._process("limits", points, np.arcsinh(limits))
        return lambda points: attrgetter("mean", "deviation")(process.predict(points))

    def _process(self, name: str, points: Floats, values: Floats) -> GaussianProcess:
        prefix = f"front.{name}."
        start = Kernel.load(self._state, prefix)
        steps = 20 if start is None else 5
        process = GaussianProcess(points, values, start, steps=steps, warp=values.ndim == 1)
        self.entries |= process.kernel.entries(prefix)
        return process


def _instructive(context: Context, size: int) -> Indices:
    """At most `size` rows of the observations: the latest, and the best of the others."""
    observed, space = context.observed, context.space
    rows = np.arange(len(observed))
    if len(rows) <= size:
        return rows
    earlier, latest = np.split(rows, [len(rows) - int(size * _LATEST)])
    # Sorting a long history would take longer than the fit.
    survivors = identities(context.population.genes, space)
    wanted = np.isin(identities(observed.genes[earlier], space), survivors)
    wanted[-2 * size :] = True
    earlier = earlier[wanted]
    return np.append(earlier[observed.take(earlier).order[: size - len(latest)]], latest)


def _finite(population: Population) -> Mask:
    return np.asarray(np.isfinite(objectives_of(population)).all(axis=1))


def _bounded(population: Population) -> Floats:
    """The values, but small enough to subtract and divide."""
    return objectives_of(population).clip(-1e150, 1e150)


def _unwarped(process: GaussianProcess, values: Floats, points: Floats) -> tuple[Floats, Floats]:
    """A prediction on the scale of the fitted `values`, which goes straight on past their ends."""
    prediction = process.predict(points)
    both = np.array([prediction.mean, prediction.mean + prediction.deviation])
    knots, rows = np.unique(process.values, return_index=True)
    if len(knots) > 1:
        heights, high = values[rows], (len(knots) - 1) * 3 // 4
        slope = (heights[-1] - heights[high]) / (knots[-1] - knots[high])
        both = np.interp(both, knots, heights) + slope * (both - both.clip(knots[0], knots[-1]))
    return both[0, :, None], (both[1] - both[0])[:, None]


def _limits(constraints: Floats, failed: Mask) -> Floats:
    """A column for failure and for each constraint that was broken, of typical size 1."""
    columns = [np.where(failed, 1.0, -1.0)] if failed.any() else []
    for column in constraints.T:
        if not (column > 0).any():
            continue
        sizes = np.abs(column[np.isfinite(column) & (column != 0)])
        unit = np.quantile(sizes, 0.5, method="lower") if len(sizes) else 1.0
        with np.errstate(over="ignore"):
            shares = np.nan_to_num((column / unit).clip(-1e4, 1e4))
        # A constraint that is 0 wherever it holds would look as if it barely did.
        columns.append(shares if (column < 0).any() else np.where(column == 0, -1.0, shares))
    return np.array(columns).T
