"""What models of the objectives and constraints expect of solutions that are not yet evaluated."""

from typing import NamedTuple

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask
from operators._contracts import Context
from operators._discrete.novelty import identities
from operators._fronts.features import points_of
from operators._fronts.margins import objectives_of
from operators._models.acquisition import log_feasibility
from operators._models.coordinates import Coordinates
from operators._models.gaussian_process import GaussianProcess
from operators._models.kernel import Kernel
from operators._population import Population

_LEAST_POINTS, _MOST_POINTS = 100, 200
_LATEST = 0.4
"""This share of a model's points are the latest evaluations, which correct its mistakes."""
_NARROW = 30
"""Up to so many columns each objective has its own kernel. More would cost much and tell little."""
_LEAST_LEADERS = 12
"""Objectives are scaled to at least so many of the best, as a front may be a single point."""
_DARING = 0.4
"""The share of a model's doubt that counts. The whole would send children to the corners."""


class Expected(NamedTuple):
    """A row for each solution. Objectives are on the scale of `Forecast.front`."""

    means: Floats
    deviations: Floats
    log_feasibility: Floats


class Forecast:
    """Gaussian processes fitted to the best and the latest evaluations."""

    def __init__(self, context: Context) -> None:
        self.coordinates, self._state = Coordinates(context.space), context.state
        self.entries: dict[str, Floats] = {}
        """The kernels, from which the next fit starts."""
        self._objectives: list[tuple[GaussianProcess, Floats]] = []
        self.front = np.empty((0, 0))
        """What a child has to improve on. It is empty until the objectives can be modelled."""

        width = points_of(context.population.genes[:1], self.coordinates).shape[1]
        rows = _instructive(context, min(max(2 * width, _LEAST_POINTS), _MOST_POINTS))
        lessons = context.observed.take(rows)
        points = points_of(lessons.genes, self.coordinates)
        valued = _finite(lessons)
        if valued.sum() > 2:
            self._model_objectives(points[valued], lessons.take(valued), context.population)
        failed = ~lessons.ranked | (~valued & (lessons.violations == 0))
        limits = _limits(context.observed.constraints[rows], failed)
        self._limits = self._fit("limits", points, limits) if limits.size else None

    def _model_objectives(self, points: Floats, lessons: Population, known: Population) -> None:
        known = known.take(_finite(known)).join(lessons)
        front = known.take(known.front)
        leaders = _bounded(lessons.best(_LEAST_LEADERS).join(front))
        low, spans = leaders.min(axis=0), np.ptp(leaders, axis=0)
        spans = np.where(spans > 0, spans, np.ptp(_bounded(lessons), axis=0))
        spans = np.maximum(spans, 1e-150)
        values = ((_bounded(lessons) - low) / spans).clip(-1e12, 1e12)
        # Until something is feasible, any values would be a gain.
        feasible = front.violations[0] == 0
        self.front = (_bounded(front) - low) / spans if feasible else -np.ones((1, len(low)))
        outputs = list(values.T) if points.shape[1] <= _NARROW else [values]
        for number, output in enumerate(outputs):
            self._objectives.append((self._fit(f"objective{number}", points, output), output))

    def _fit(self, name: str, points: Floats, values: Floats) -> GaussianProcess:
        prefix = f"front.{name}."
        start = Kernel.load(self._state, prefix)
        steps = 20 if start is None else 5 if len(points) <= _LEAST_POINTS else 2
        model = GaussianProcess(points, values, start, steps=steps, warp=values.ndim == 1)
        self.entries |= model.kernel.entries(prefix)
        return model

    def __call__(self, genes: Genes) -> Expected:
        points = points_of(genes, self.coordinates)
        ranges = [np.empty((2, len(genes), 0))]
        for model, values in self._objectives:
            prediction = model.predict(points)
            both = np.array([prediction.mean, prediction.mean + prediction.deviation])
            ranges.append(both if values.ndim > 1 else _unwarped(both, model.values, values))
        means, hopes = np.dstack(ranges)
        chances = np.zeros(len(genes))
        if self._limits is not None:
            prediction = self._limits.predict(points)
            chances = log_feasibility(prediction.mean, prediction.deviation)
        return Expected(means, np.maximum(hopes - means, 1e-12) * _DARING, chances)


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


def _unwarped(predicted: Floats, warped: Floats, values: Floats) -> Floats:
    """From a model's scale back to that of `values`, and straight on beyond their ends."""
    knots, rows = np.unique(warped, return_index=True)
    if len(knots) < 2:
        return predicted
    heights, high = values[rows], (len(knots) - 1) * 3 // 4
    slope = (heights[-1] - heights[high]) / (knots[-1] - knots[high])
    beyond = predicted - predicted.clip(knots[0], knots[-1])
    unwarped: Floats = np.interp(predicted, knots, heights) + slope * beyond
    return unwarped


def _limits(constraints: Floats, failed: Mask) -> Floats:
    """A column for failure and for each constraint that was broken, with 0 as its limit."""
    columns = [np.where(failed, 1.0, -1.0)] if failed.any() else []
    for column in constraints.T:
        if not (column > 0).any():
            continue
        sizes = np.abs(column[np.isfinite(column) & (column != 0)])
        unit = np.quantile(sizes, 0.5, method="lower") if len(sizes) else 1.0
        # Logarithmic far from the limit, where only the side matters.
        with np.errstate(over="ignore"):
            softened = np.nan_to_num(np.arcsinh(column / unit).clip(-10, 10))
        # A constraint that is 0 wherever it holds would look as if it barely did.
        columns.append(softened if (column < 0).any() else np.where(column == 0, -1.0, softened))
    return np.array(columns).T
