"""The default crossover of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices, Mask, State
from operators._contracts import Brood, Context, ContextCrossover, Outcome
from operators._discrete.credit import Credit
from operators._discrete.suitability import Discrete
from operators._moves import in_order_of, numbered_subset, segments
from operators._population import Population
from operators._spaces.discrete import Permutation
from operators._spaces.layout import layout_of
from operators._validation import require_flag

_NOTHING, _FEW, _HALF, _SEGMENT, _MOST = range(5)
_RATES = np.array([0, 0.15, 0.5, 0, 1], dtype=np.float32)
_STYLES = Credit("crossover.styles", len(_RATES))
_LEADERS = 6
"""Numbers step toward one of the best in this many."""
_PULLS, _SCALES = (0.6, 1.0), (0.3, 0.9)
"""The ranges of that step, and of the multiple of the difference."""


@dataclass(frozen=True)
class AdaptiveCrossover(Discrete, ContextCrossover):
    """Cross no genes, a few, half, a segment or most, favouring what has lately worked.

    Bits and choices come from a mate, and a permutation takes the mate's places or order. Numbers
    take a differential step: toward one of the best, plus the difference of two others. With
    `adapt=False` the five styles stay equally likely.
    """

    adapt: bool = True

    def __post_init__(self) -> None:
        require_flag("adapt", self.adapt)

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        count, size, layout = context.offspring_count, context.space.size, layout_of(context.space)
        rows, genes = parents[:count], context.population.genes
        own, mates = genes[rows], genes[np.concatenate([parents[1:], parents[:1]])[:count]]
        styles = _STYLES.draw(context.state, count, rng)
        draws = rng.random((count, size), dtype=np.float32)
        crossed = draws < _RATES[styles, None]
        cut = np.flatnonzero(styles == _SEGMENT)
        crossed[cut] = segments(rng.integers(1, size // 2 + 2, size=len(cut)), size, rng)

        children = own
        if layout.numbers:
            children = _stepped(own, crossed, context, rng)
        # Taking every label would only copy the mate.
        taken = crossed & ((draws < 0.5) | (styles != _MOST)[:, None])
        if len(layout.labels):
            children = np.where(taken & (layout.options > 0), mates, children)
        for part, options in layout.subsets:
            subset = numbered_subset(options, part.stop - part.start)
            children[:, part] = subset.donate(own[:, part], mates[:, part], taken[:, part])
        for order in layout.orders:
            children[:, order] = _orders(
                own[:, order], mates[:, order], crossed[:, order], styles, rng
            )
        return Brood(children, rows, {_STYLES.name: styles})

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return _STYLES.learn(context.state, outcome) if self.adapt else {}


def _stepped(own: Genes, crossed: Mask, context: Context, rng: Generator) -> Genes:
    layout, population, count = layout_of(context.space), context.population, len(own)
    size = len(population)
    leaders = population.order[rng.integers(max(size // _LEADERS, 1), size=count)]
    first = rng.integers(size, size=count)
    second = (first + rng.integers(1, size, size=count)) % size
    # From the worse to the better, which is uphill more often than not.
    better, worse = population.order[np.sort([first, second], axis=0)]
    genes = population.genes
    gaps = layout.gaps(
        np.concatenate([own, genes[worse]]), genes[np.concatenate([leaders, better])]
    )
    scales = rng.uniform(*_SCALES, (count, 1))
    pulls = rng.uniform(*_PULLS, (count, 1))
    return layout.shifted(own, (gaps[:count] * pulls + gaps[count:] * scales) * crossed)


def _orders(own: Genes, mates: Genes, crossed: Mask, styles: Indices, rng: Generator) -> Genes:
    size, most, half = own.shape[1], styles == _MOST, styles == _HALF
    crossed = crossed.copy()
    crossed[most] = ~segments(rng.integers(1, size // 2 + 1, size=most.sum()), size, rng)
    children = in_order_of(own, mates, crossed)
    children[half] = Permutation(size).donate(own[half], mates[half], crossed[half])
    return children
