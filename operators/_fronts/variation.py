"""Children of the members of a front, in spaces of every kind."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices, Mask
from operators._contracts import Brood, Context
from operators._discrete.credit import Credit
from operators._dominance import distinct, scaled
from operators._fronts.margins import objectives_of
from operators._moves import MOVES, in_order_of, log_uniform, mutated, neighbours, segments
from operators._population import Population
from operators._spaces.layout import layout_of

PRESSURE = 10
"""The size of tournaments. The population is large to hold a front, not to keep weak parents."""

_COPY, _FEW, _HALF, _SEGMENT, _DIFFERENCE, _LINE, _JITTER = range(7)
_RATES = np.array([0, 0.1, 0.5, 0, 0.5, 0.5, 0])
"""For each style, the share of the genes that come from the mate."""
_MANY = 3
STYLES = Credit("front.styles", len(_RATES))
STRENGTHS = Credit("front.strengths", _MANY + 1)
REORDERINGS = Credit("front.moves", MOVES)

_LEAST_MATES, _MOST_MATES = 16, 100
_NEIGHBOURS = 10
_LOCAL = 0.7
"""The share of the parents who mate among their neighbours."""


def crossed(rows: Indices, context: Context, rng: Generator) -> Brood:
    """A child of each of these rows of the population, in a style that has lately worked."""
    space, genes, layout = context.space, context.population.genes, layout_of(context.space)
    styles = STYLES.draw(context.state, len(rows), rng)
    own, (mates, others) = genes[rows], genes[_mates(context.population, rows, rng)]
    taken = _taken(styles, space.size, rng)
    stepping = styles >= _DIFFERENCE
    children = space.donate(own, mates, taken & ~(stepping[:, None] & layout.numeric))
    for order in layout.orders:
        size = order.stop - order.start
        run = segments(rng.integers(1, size, size=stepping.sum()), size, rng)
        children[stepping, order] = in_order_of(own[stepping, order], mates[stepping, order], run)
    if layout.numbers:
        steps = _steps(layout.gaps(own, mates), layout.gaps(others, mates), styles, taken, rng)
        children = np.where(steps != 0, layout.shifted(children, steps), children)
    return Brood(children, rows, {STYLES.name: styles})


def varied(brood: Brood, context: Context, rng: Generator) -> Brood:
    """With no gene changed, one, two or many, favouring what has lately worked."""
    layout, count = layout_of(context.space), len(brood.genes)
    strengths = STRENGTHS.draw(context.state, count, rng)
    if brood.parents is not None:
        copies = (brood.genes == context.population.genes[brood.parents]).all(axis=1)
        strengths = np.maximum(strengths, copies)
    many = log_uniform(_MANY, max(layout.size / 4, _MANY + 1), count, rng).astype(np.intp)
    counts = np.where(strengths == _MANY, many, strengths)
    notes, moves = {**brood.notes, STRENGTHS.name: strengths}, np.zeros_like(counts)
    if layout.orders:
        moves = notes[REORDERINGS.name] = REORDERINGS.draw(context.state, count, rng)
    children = mutated(brood.genes, counts, moves, layout, rng)
    if len(layout.labels) and not layout.orders:
        # Such a move may swap two labels, which keeps a load or a count near its limit.
        children[counts == 1] = neighbours(brood.genes[counts == 1], context.space, rng)
    return Brood(children, brood.parents, notes)


def leaders(population: Population, least: int, most: int) -> Indices:
    """The best distinct rows: as many as the front has, within these limits."""
    order = population.order[: 2 * most]
    order = order[distinct(population.genes[order])]
    return order[: min(max(len(population.front), least), most)]


def _mates(population: Population, rows: Indices, rng: Generator) -> Indices:
    """Two of the leaders for each row. Neighbours on a front tend to lie along its solutions."""
    best = leaders(population, _LEAST_MATES, _MOST_MATES)
    parents, places = np.unique(rows, return_inverse=True)
    values = objectives_of(population)[np.append(best, parents)]
    points = scaled(np.where(np.isnan(values), -np.inf, values))
    distances = np.where(parents[:, None] == best, np.inf, 0)
    for column in points.T:
        distances += (column[len(best) :, None] - column[: len(best)]) ** 2
    nearest = best[distances.argsort(axis=1, kind="stable")]
    others = max(len(best) - 1, 1)
    reach = np.where(rng.random(len(rows)) < _LOCAL, min(_NEIGHBOURS, others), others)
    first = rng.integers(reach)
    second = (first + 1 + rng.integers(np.maximum(reach - 1, 1))) % reach
    mates: Indices = nearest[places, np.array([first, second])]
    return mates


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
    across = across * log_uniform(0.2, 1, count, rng)[:, None]
    line = toward * rng.uniform(-1, 1, (count, 1)) + across / 5
    jitter = rng.standard_normal(toward.shape) * log_uniform(0.003, 0.2, count, rng)[:, None]
    # A number that is taken from the mate lands near the mate's, as in SBX.
    scatter = toward * taken * rng.laplace(0, 0.05, toward.shape)
    return np.select(
        [style == _DIFFERENCE, style == _LINE, style == _JITTER], [across, line, jitter], scatter
    )
