"""Which search has a run at which time. All counts are of evaluations.

| Problem       | First the guided loop, for          | Then                        |
|---------------|-------------------------------------|-----------------------------|
| A few reals   | Several attempts                    | The chain                   |
| Many reals    | About two evaluations a gene        | Descent, and then the chain |
| Other numbers | Several attempts, up to 1,500       | The chain                   |
| Other genes   | One attempt, shorter in wide spaces | Annealing and breeding      |
| An equality   | The whole run                       |                             |
| Faint noise   | As without, for half of the budget  | Averaging, if it matters    |
| Loud noise    | A run of up to 300                  | Averaging                   |
| A front       | The first 400, then a few           | The chain                   |

`benchmarks.borders` sweeps across the borders between these rows.
"""

import math
from typing import NamedTuple

import numpy as np

from operators._contracts import Context
from operators._models.encoding import width_of
from operators._models.penalties import measured
from operators._models.repeats import noise_of, usable
from operators._models.surrogate import FOLDED, MAX_COLUMNS, MAX_CURVED
from operators._novelty import is_used_up
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._spaces.numeric import Real

_LONGEST = 1_500
_MANY, _DESCENT = 12, 8
"""Reals. In more than the first the models fade fast, and from the second on descent follows."""
_DISCRETE = 150
_NOISY = 300
_FRONT, _FRONT_PER_GENE, _FRONT_LAST = 400, 8, 4_000
_CHEAP, _FRONT_LAST_IF_CHEAP = 10_000, 128
"""With a larger budget than the first, a front's models would cost more time than they save."""
_FIRST, _EARLY = 32, 200
"""Before the first, a generation is half the usual size. After the second it is twice that."""
_USUAL = 8
_MAX_COARSE = 12
"""Labels and coarse integers that the chain for numbers takes, however few its other genes."""

LOUD = "averaging.loud"
"""The entry that is there once the noise has been found to matter."""
SAMPLE = 32
"""So many evaluations are still about a random sample."""
_FAINT, _FAINT_LABELS, _AUDIBLE = 0.01, 0.05, 0.1
"""Noise, as a share of the differences within a random sample, and of those among the best."""
_PATIENCE, _ANNEALING = 200, 30
"""Evaluations a gene."""


class Span(NamedTuple):
    fresh: float
    """After this, the guided loop begins no further attempt."""
    last: float


def follows_numbers(space: Space) -> bool:
    """Whether the chain is that for numbers. Many labels, as in a colouring, need annealing."""
    layout = layout_of(space)
    has_lists = layout.ordered.any() or layout.in_subset.any()
    few_coarse = len(layout.movable) - layout.fine <= max(_MAX_COARSE, 2 * layout.fine)
    return isinstance(space, Real) or (
        len(layout.varying_numbers) > 0 and few_coarse and not has_lists
    )


def guided_span(context: Context) -> Span:
    """The chain is slow among whole numbers and along constraints. It is good at reals."""
    layout, columns = layout_of(context.space), width_of(context.space, MAX_COLUMNS)
    size, numbers = len(layout.movable), len(layout.varying_numbers)
    limits = context.observed.constraints
    if not columns:
        return Span(0, 0)
    has_equality = FOLDED in context.state and context.state[FOLDED]
    if has_equality and layout.real.any() and not context.best.violations.any():
        return Span(math.inf, math.inf)
    # In a wide space the models see too little before other searches have got further,
    # unless known points have taught them.
    share = min(max(2 - 2 * columns / MAX_CURVED, 0), 1)
    taught = _DISCRETE * min(max(len(context.observed) - context.spent, 0) / columns, 1)
    if not numbers:
        return Span(0, max(share * _DISCRETE, taught))
    if not layout.real[layout.movable].all():
        return Span(min(150 * size, _LONGEST) * numbers / size, max(share * _LONGEST, taught))
    fresh = min(50 * size, 1_250 // size)
    if limits.size:
        return Span(fresh, max(share * _LONGEST, taught))
    last = min(50 * max(size, 2) ** 2, max(5_000 / size * min(_MANY / size, 1) ** 2, 2 * size))
    return Span(fresh, max(share * last, taught))


def front_span(context: Context) -> Span:
    """Until `fresh` the guided loop may take every generation, and until `last` a few."""
    last = _FRONT_LAST if (context.budget or 0) <= _CHEAP else _FRONT_LAST_IF_CHEAP
    return Span(max(_FRONT, _FRONT_PER_GENE * context.space.size), last)


def descends(context: Context) -> bool:
    """Whether quasi-Newton steps follow the guided loop. They know nothing of constraints."""
    layout, best = layout_of(context.space), context.best
    reals = layout.real[layout.movable].all() and _DESCENT <= len(layout.movable) <= MAX_COLUMNS
    plain = not (context.noisy or context.observed.constraints.size or best.violations.any())
    return bool(reals and plain and math.isfinite(best.values.item()))


def averages(context: Context) -> bool:
    """Orders have no average, so a space with a permutation keeps its ordinary search."""
    return not layout_of(context.space).orders and is_loud(context)


def is_loud(context: Context) -> bool:
    """Whether single scores cannot be trusted from here on.

    If it is faint beside the differences within a random sample, the ordinary search keeps half of
    the budget, and all of it unless the noise blurs the differences among its best. So it does
    with a permutation, on which annealing gains most at first even through loud noise.
    """
    if LOUD in context.state or is_used_up(context):
        return True
    observed, layout = context.observed, layout_of(context.space)
    noise = noise_of(observed)
    if not noise:
        return False
    faint = _FAINT if len(layout.varying_numbers) else _FAINT_LABELS
    if not layout.orders and noise > faint * _spread(observed.take(slice(SAMPLE))):
        return True
    spent = context.spent
    late = spent >= (context.budget / 2 if context.budget else _PATIENCE * len(layout.movable))
    late &= not layout.orders or spent >= _ANNEALING * len(layout.movable)
    return late and noise > _AUDIBLE * _spread(observed.best(SAMPLE))


def _spread(scored: Population) -> float:
    """From the median to the best but one, which a single lucky score cannot stretch."""
    values = np.sort(usable(scored).values)
    return float(values[-2] - np.median(values)) if len(values) > 2 else 0.0


def is_guided_under_noise(context: Context) -> bool:
    """In a longer run a wide distribution ends better, as it is slower to settle on a basin."""
    early = max(context.spent, context.budget or 0) <= _NOISY
    enough = np.count_nonzero(measured(context.observed.values)) > 2
    return bool(
        early and enough and width_of(context.space, MAX_CURVED) and not is_used_up(context)
    )


def batch_at(spent: int) -> int:
    """Small generations learn sooner, and large ones keep workers busy and cost less time."""
    if _USUAL <= spent < _FIRST:
        return _USUAL // 2
    return _USUAL if spent < _EARLY else 2 * _USUAL
