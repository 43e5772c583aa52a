"""The top of a quadratic through the best evaluations, as a guess at the father's numbers."""

import numpy as np

from operators._arrays import Genes, State
from operators._contracts import Context
from operators._models.curvature import curvature
from operators._models.penalties import measured
from operators._spaces.layout import layout_of

_RECORD = "prediction.record"
"""The misses in a row, and the generation of the next guess."""
_MAX_PAUSE = 8
_LATEST = 2_000
_SHARES = np.array([[1], [0.5], [0.1]])
"""Of the way to the top."""


def predicted(father: Genes, context: Context) -> Genes:
    """The father moved to the top and part of the way; none in a pause or without a fit."""
    state, layout = context.state, layout_of(context.space)
    columns = layout.varying_numbers
    if not len(columns) or (_RECORD in state and context.number < state[_RECORD][1]):
        return father[:0]
    latest = context.observed.take(slice(-_LATEST, None))
    # Other labels may mean another surface.
    alike = ((latest.genes == father) | layout.numeric).all(axis=1)
    latest = latest.take(alike & measured(latest.values) & (latest.violations == 0))
    with np.errstate(all="ignore"):
        gaps = layout.gaps(father, latest.genes)[:, columns]
        found = curvature(gaps, latest.values, np.eye(len(columns)))
    if found is None or not np.isfinite(found.ascent).all():
        return father[:0]
    steps = np.zeros((len(_SHARES), layout.size))
    steps[:, columns] = _SHARES * found.ascent
    return layout.shifted(father.repeat(len(steps), axis=0), steps)


def judged(hit: bool, context: Context) -> State:
    """Pause for longer the more guesses in a row have failed to beat the father."""
    misses = 0 if hit else 1 + (context.state[_RECORD][0] if _RECORD in context.state else 0)
    return {_RECORD: np.array([misses, context.number + min(misses // 2, _MAX_PAUSE)])}
