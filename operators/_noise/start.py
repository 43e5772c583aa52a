"""When averaging takes over from the ordinary search, and the distribution that it starts with."""

import numpy as np

from operators._arrays import Floats, Genes
from operators._contracts import Context
from operators._noise.frequencies import Frequencies
from operators._noise.repeats import at_most_twice, noise_of, usable
from operators._noise.sampler import Sampler, positions, standard_ranks
from operators._numbers.distribution import MAX_SCALE, lengths_of, rank_weights
from operators._population import Population
from operators._spaces.layout import layout_of

LOUD = "averaging.loud"
"""The entry that is there once the noise has been found to matter."""

_SAMPLE = 32
"""So many evaluations are still about a random sample."""
_LATEST = 500
_FAINT = 0.01
_FAINT_LABELS = 0.05
_AUDIBLE = 0.1
_PATIENCE, _ANNEALING = 200, 30
"""Evaluations a gene."""


def averages(context: Context) -> bool:
    """Orders have no average, so a space with a permutation keeps its ordinary search."""
    return not layout_of(context.space).orders and is_loud(context)


def is_loud(context: Context) -> bool:
    """Whether single scores cannot be trusted from here on.

    If it is faint beside the differences within a random sample, the ordinary search keeps half of
    the budget, and all of it unless the noise blurs the differences among its best. So it does
    with a permutation, on which annealing gains most at first even through loud noise.
    """
    if LOUD in context.state:
        return True
    observed, layout = context.observed, layout_of(context.space)
    noise = noise_of(observed.take(slice(-_LATEST, None)))
    if not noise:
        return False
    faint = _FAINT if len(layout.varying_numbers) else _FAINT_LABELS
    if not layout.orders and noise > faint * _spread(observed.take(slice(_SAMPLE))):
        return True
    spent = context.spent
    late = spent >= (context.budget / 2 if context.budget else _PATIENCE * len(layout.movable))
    late &= not layout.orders or spent >= _ANNEALING * len(layout.movable)
    return late and noise > _AUDIBLE * _spread(observed.best(_SAMPLE))


def _spread(scored: Population) -> float:
    """From the median to the best but one, which a single lucky score cannot stretch."""
    values = np.sort(usable(scored).values)
    return float(values[-2] - np.median(values)) if len(values) > 2 else 0.0


def is_early(context: Context) -> bool:
    """Whether nothing is known yet that a wide search would not soon find."""
    if len(context.observed) > 2 * max(_SAMPLE, len(context.population)):
        return False
    # A warm start stands further above the sample's upper quartile than that does above its worst.
    values = usable(context.observed).values
    if len(values) < 4:
        return True
    worst, upper = np.quantile(values, [0, 0.75])
    return not context.best.values[0] - upper > 1.5 * (upper - worst)


def wide_sampler(context: Context, horizon: int) -> Sampler:
    """Around the better half of the first sample."""
    layout, sample = layout_of(context.space), at_most_twice(context.observed)
    better = sample.best(max(len(sample) // 2, 1))
    centre = rank_weights(len(better)) @ positions(better.genes, layout)
    weights = standard_ranks(sample) / horizon**0.5
    frequencies = Frequencies.even(layout).updated(sample.genes, weights, layout)
    return Sampler.around(context.space, centre, np.full(len(centre), MAX_SCALE), frequencies)


def sampler_at(best: Genes, context: Context) -> Sampler:
    """Around one row, out to the nearest solutions that are worse beyond doubt."""
    layout, observed = layout_of(context.space), usable(context.observed)
    noise = noise_of(observed.take(slice(-_LATEST, None)))
    worse = observed.genes[observed.values < context.best.values[0] - 3 * noise]
    centre = positions(best, layout)[0]
    worse = worse if len(worse) else context.observed.genes
    moves: Floats = positions(worse, layout) - centre
    unlike = ((worse != best) & ~layout.numeric).sum(axis=1)
    rows = np.argsort(lengths_of(moves) + unlike, kind="stable")[: max(4 * len(centre), 20)]
    scales = np.clip(np.sqrt((moves[rows] ** 2).mean(axis=0)), 1e-12, MAX_SCALE)
    scales = np.maximum(scales, 0.01 * scales.max(initial=0))
    weights = np.append(0.5, np.full(len(rows), 0.5 / len(rows)))
    frequencies = Frequencies.among(np.concatenate([best, worse[rows]]), weights, layout)
    return Sampler.around(context.space, centre, scales, frequencies)
