"""The default crossover of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices, Mask, State
from operators._contracts import Brood, Context, ContextCrossover, Outcome
from operators._discrete.credit import Credit, learned
from operators._discrete.suitability import Discrete
from operators._moves import in_order_of, log_uniform, segments
from operators._population import Population
from operators._spaces.layout import layout_of
from operators._validation import require_flag

_COPY, _FEW, _HALF, _SEGMENT, _DIFFERENCE, _LINE, _JITTER, _PULL = range(8)
_RATES = np.array([0, 0.1, 0.5, 0, 0.5, 0.5, 0, 0.5])
"""For each style, the share of the genes that come from the mate."""
STYLES = Credit("crossover.styles", len(_RATES))
_LEADERS = 6
"""Numbers are pulled toward one of the best in this many."""


@dataclass(frozen=True)
class AdaptiveCrossover(Discrete, ContextCrossover):
    """Cross no genes, a few, half or a segment, favouring what has lately worked.

    Bits and choices come from a mate, and a permutation takes the mate's places or order. Numbers
    land near the mate's, or take one of four kinds of step. With `adapt=False` all styles stay
    equally likely.
    """

    adapt: bool = True

    def __post_init__(self) -> None:
        require_flag("adapt", self.adapt)

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        rows, mates = np.array([parents, np.roll(parents, -1)])[:, : context.offspring_count]
        return crossed(rows, mates, context.population.order, context, rng)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return learned([STYLES], context.state, outcome) if self.adapt else {}


def crossed(
    rows: Indices, mates: Indices, ranked: Indices, context: Context, rng: Generator
) -> Brood:
    """A child of each row and its mate. Differences are taken among the `ranked`, best first."""
    space, genes, layout = context.space, context.population.genes, layout_of(context.space)
    styles, own = STYLES.draw(context.state, len(rows), rng), genes[rows]
    taken, stepping = _taken(styles, space.size, rng), styles >= _DIFFERENCE
    children = space.donate(own, genes[mates], taken & ~(stepping[:, None] & layout.numeric))
    for order in layout.orders:
        size, donors = order.stop - order.start, genes[mates[stepping], order]
        run = segments(rng.integers(1, size, size=len(donors)), size, rng)
        children[stepping, order] = in_order_of(own[stepping, order], donors, run)
    if layout.numbers:
        leaders = ranked[rng.integers(max(len(ranked) // _LEADERS, 1), size=len(rows))]
        # From the worse to the better, which is uphill more often than not.
        better, worse = genes[ranked[np.sort(rng.integers(len(ranked), size=(2, len(rows))), 0)]]
        toward = layout.gaps(own, genes[np.where(styles == _PULL, leaders, mates)])
        steps = _steps(toward, layout.gaps(worse, better), styles, taken, rng)
        children = np.where(steps != 0, layout.shifted(children, steps), children)
    return Brood(children, rows, {STYLES.name: styles})


def _taken(styles: Indices, size: int, rng: Generator) -> Mask:
    draws = rng.random((len(styles), size))
    taken: Mask = draws < _RATES[styles, None]
    few, cut = np.flatnonzero(styles == _FEW), np.flatnonzero(styles == _SEGMENT)
    taken[few, draws[few].argmin(axis=1)] = True
    taken[cut] = segments(rng.integers(1, size // 2 + 2, size=len(cut)), size, rng)
    return taken


def _steps(toward: Floats, across: Floats, styles: Indices, taken: Mask, rng: Generator) -> Floats:
    """For the numbers, given the way to the mate and the difference between two leaders."""
    count, style = len(styles), styles[:, None]
    difference = across * log_uniform(0.2, 1, count, rng)[:, None]
    line = toward * rng.uniform(-1, 1, (count, 1)) + difference / 5
    jitter = rng.standard_normal(toward.shape) * log_uniform(0.003, 0.2, count, rng)[:, None]
    pull = toward * rng.uniform(0.6, 1, (count, 1)) + across * rng.uniform(0.3, 0.9, (count, 1))
    # A number that is taken from the mate lands near the mate's, as in SBX.
    scatter = toward * taken * rng.laplace(0, 0.05, toward.shape)
    return np.choose(np.maximum(style - _SEGMENT, 0), [scatter, difference, line, jitter, pull])
