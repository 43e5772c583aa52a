"""The top of a quadratic through the latest evaluations, as a guess at the father's numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators._arrays import Floats, Genes, State
from operators._contracts import Context
from operators._models.box import Box
from operators._models.penalties import measured
from operators._models.quadratic import MAX_SEPARABLE, curvature, points_for
from operators._stored import Stored

_MAX_PAUSE = 4
_LATEST = 2_000
_MAX_REACH = 100
"""In typical steps."""


@dataclass(frozen=True)
class Schedule(Stored):
    """A model that keeps missing is asked less often."""

    prefix = "prediction."

    misses: int = 0
    due: int = 0
    """The generation of the next guess."""


def judged(hit: bool, context: Context) -> State:
    misses = 0 if hit else 1 + (Schedule.load(context.state) or Schedule()).misses
    return Schedule(misses, context.number + 1 + min(misses // 2, _MAX_PAUSE)).entries()


def predicted(father: Genes, context: Context, metric: Floats | None = None) -> Genes:
    """The father's one row moved to the top, and part of the way; none in a pause or without a fit.

    In `metric` the search's typical step is 1 long for each number.
    """
    box, schedule = Box(context.space), Schedule.load(context.state) or Schedule()
    if context.number < schedule.due or not 0 < box.size <= MAX_SEPARABLE:
        return father[:0]
    latest = context.observed.take(slice(-_LATEST, None)) or context.population
    if not box.layout.numeric.all():
        # Other labels may mean another surface.
        latest = latest.take(((latest.genes == father) | box.layout.numeric).all(axis=1))
    latest = latest.take(slice(-max(points_for(box.size), 6 * len(context.population)), None))
    latest = latest.take(measured(latest.values))
    metric = np.eye(box.size) if metric is None else metric
    with np.errstate(all="ignore"):
        found = curvature(box.steps(father, latest.genes), latest.values, metric, separable=True)
        if found is None:
            return father[:0]
        step = found.ascent_within(*box.room(father[0]))
        length = np.linalg.norm(step @ metric) / box.size**0.5
        shares = np.minimum([1, 0.5], [_MAX_REACH / length, 1 / length])
    return box.moved(father, np.outer(shares, step))
