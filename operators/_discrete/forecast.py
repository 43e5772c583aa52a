"""A quadratic through the best individuals so far, whose top gives the father's numbers a guess."""

from contextlib import suppress

import numpy as np

from operators._arrays import Floats, Genes, State
from operators._contracts import Context, Outcome
from operators._models.quadratic import fit_quadratic, term_count
from operators._population import Population
from operators._spaces.layout import layout_of

_SAMPLES = ("forecast.genes", "forecast.values", "forecast.violations")
_RECORD = "forecast.record"
"""The misses in a row, and the generation of the next forecast."""
_MAX_PAUSE = 8
_MAX_NUMBERS = 50
_MAX_INTERACTING = 16
"""A fit with all products of two numbers costs the sixth power of their count."""
_SURPLUS = 1.2
"""Individuals needed for each term of the quadratic."""
_REACHES = np.array([[100], [2], [0.5]])
"""How far to trust the fit, in typical distances of the individuals from the father."""


def sampled(outcome: Outcome, context: Context) -> State:
    """The state's samples: the fittest individuals so far whose fitness is finite."""
    size, state = len(layout_of(context.space).varying_numbers), context.state
    if not 0 < size <= _MAX_NUMBERS:
        return {}
    earlier = Population(*map(state.__getitem__, _SAMPLES)) if _SAMPLES[0] in state else None
    pool = outcome.offspring.join(outcome.supers, earlier or outcome.population)
    rows = pool.order[np.isfinite(pool.values[pool.order])]
    rows = rows[: 2 * term_count(size, size <= _MAX_INTERACTING) + 8]
    arrays = pool.genes[rows], pool.values[rows], pool.violations[rows]
    return dict(zip(_SAMPLES, arrays, strict=True))


def forecasts(father: Genes, context: Context) -> Genes:
    """The father moved to the top and part of the way; none in a pause or without a fit."""
    state, layout = context.state, layout_of(context.space)
    if _SAMPLES[0] not in state or (_RECORD in state and context.number < state[_RECORD][1]):
        return father[:0]
    genes, values, columns = state[_SAMPLES[0]], state[_SAMPLES[1]], layout.varying_numbers
    least = _SURPLUS * term_count(len(columns), False)
    # Other labels may mean another surface, but some are of no account and never agree.
    alike = ((genes == father) | layout.numeric).all(axis=1)
    if alike.sum() > max(least, len(values) / 2):
        genes, values = genes[alike], values[alike]
    if len(values) <= least:
        return father[:0]
    steps = np.zeros((len(_REACHES), layout.size))
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        steps[:, columns] = _ascents(layout.gaps(father, genes)[:, columns], values)
    return layout.shifted(father.repeat(len(steps), axis=0), np.where(np.isfinite(steps), steps, 0))


def judged(hit: bool, context: Context) -> State:
    """Pause for longer the more forecasts in a row have failed to beat the father."""
    misses = 0 if hit else 1 + (context.state[_RECORD][0] if _RECORD in context.state else 0)
    return {_RECORD: np.array([misses, context.number + min(misses // 2, _MAX_PAUSE)])}


def _ascents(gaps: Floats, values: Floats) -> Floats:
    """One step toward the top for each reach."""
    count, size = gaps.shape
    # The fit is made where the individuals are spread alike in every direction.
    spreads = np.sqrt(np.square(gaps).mean(axis=0))
    moving = np.flatnonzero(spreads)
    points, frame = gaps[:, moving] / spreads[moving], np.diag(spreads)[moving]
    if not len(moving):
        return np.zeros((len(_REACHES), size))
    interacting = size <= _MAX_INTERACTING and count > _SURPLUS * term_count(len(moving), True)
    if interacting:
        variances, axes = np.linalg.eigh(points.T @ points / count)
        widths = np.sqrt(np.maximum(variances, 1e-14))
        points, frame = points @ axes / widths, (axes * widths).T @ frame
    step = fit_quadratic(points, values, interacting).ascent
    ascents: Floats = np.minimum(1, _REACHES * np.sqrt(len(step) / (step @ step))) * step @ frame
    return ascents
