"""Learning which genes belong together.

Let a father take the genes of a mother who differs everywhere, one after another. If the effect of
some gene is not the same at both ends of that path, a gene on the way changed it, and bisection
finds which. A survey of n genes costs about n·(3 + log2 n) evaluations and memory in proportion
to n, where statistics need a large population and a table of all pairs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask, State
from operators._contracts import Context
from operators._discrete.lineage import Lineage
from operators._moves import change, log_uniform
from operators._population import Population
from operators._spaces.layout import layout_of
from operators._stored import Stored

LINKS = "linkage.links"
_STALL = 4
"""Generations without a gain before a survey is worth its cost."""
_PAUSE = 0.1
"""Generations for each gene between the first survey and the second."""
_MAX_LINKS = 8
_MAX_GROUP = 64
_ROUNDING = 1e-11
_AT_FATHER, _AT_MOTHER, _BETWEEN, _DONE = range(4)


@dataclass(frozen=True, eq=False)
class Survey(Stored):
    """One bisection for each gene on the `path`, advanced a few at a time."""

    prefix = "survey."

    ends: Genes
    """The father and the mother."""
    path: Indices
    stages: Indices
    bounds: Indices
    """The last point known to have the father's effect, and the first known not to."""
    effects: Floats
    """At the father: the effect on fitness and its rounding error."""
    number: int
    """1 for the run's first survey."""
    advanced: int
    """The generation in which it last moved on."""

    @staticmethod
    def current(context: Context, lineage: Lineage, rng: Generator) -> Survey | None:
        """The survey under way, or a new one if the father has stalled and it is time."""
        last, layout = Survey.load(context.state), layout_of(context.space)
        if last and (last.stages != _DONE).any():
            return last
        # Each survey finds less that is new, so the pauses grow.
        done = last.number if last else 0
        if last and context.number < last.advanced + _PAUSE * len(layout.free) * done**2:
            return None
        # With noise every effect differs, and differential steps already follow linked reals.
        unsuited = context.noisy or len(layout.free) < 3 or layout.real[layout.free].all()
        if unsuited or context.number < lineage.since + _STALL:
            return None
        path, ends = rng.permutation(layout.free), lineage.father.genes.repeat(2, axis=0)
        change(ends, np.ones_like(path), path, layout, rng)
        bounds, effects = np.tile([0, len(path)], (len(path), 1)), np.zeros((len(path), 2))
        return Survey(ends, path, np.zeros_like(path), bounds, effects, done + 1, context.number)

    def due(self, count: int) -> Indices:
        """The places on the path of the genes to probe next."""
        return np.flatnonzero(self.stages != _DONE)[:count]

    def children(self, places: Indices) -> Genes:
        """Each gene's next point with the father's value of the gene, then with the mother's."""
        turns = np.full(self.ends.shape[1], len(self.path))
        turns[self.path] = np.arange(len(self.path))
        points = np.where(turns < self._points(places)[:, None], self.ends[1], self.ends[0])
        pairs, genes = np.stack([points, points]), self.path[places]
        pairs[:, np.arange(len(places)), genes] = self.ends[:, genes]
        return pairs.reshape(-1, len(turns))

    def after(self, places: Indices, children: Population, context: Context) -> State:
        """The survey moved on, and the links with those that it has just found."""
        stage, points = self.stages[places], self._points(places)
        stages, bounds, effects = self.stages.copy(), self.bounds.copy(), self.effects.copy()
        values = children.values.reshape(2, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            measured = np.stack([values[1] - values[0], np.abs(values).max(0) * _ROUNDING], axis=1)
            known = np.where((stage == _AT_FATHER)[:, None], measured, effects[places])
            differs = np.abs(measured[:, 0] - known[:, 0]) > measured[:, 1] + known[:, 1]
        effects[places] = np.where(np.isfinite(known), known, 0)
        bounds[places, differs.astype(np.intp)] = points
        width = bounds[places, 1] - bounds[places, 0]
        stage = np.where(width > 1, np.minimum(stage + 1, _BETWEEN), _DONE)
        stages[places] = np.where(np.isfinite(measured[:, 0]), stage, _DONE)
        found = places[width == 1]
        pairs = self.path[np.stack([found, bounds[found, 0]], axis=1)]
        moved = replace(
            self, stages=stages, bounds=bounds, effects=effects, advanced=context.number
        )
        return {**moved.entries(), **_linked(context.state, pairs, context.space.size)}

    def _points(self, places: Indices) -> Indices:
        stages, (low, high) = self.stages[places], self.bounds[places].T
        ends = np.where(stages == _AT_FATHER, low, high)
        points: Indices = np.where(stages == _BETWEEN, (low + high) // 2, ends)
        return points


def _linked(state: State, pairs: Indices, size: int) -> State:
    """Each gene's latest partners with these pairs added, padded with -1."""
    if not len(pairs):
        return {}
    links = state[LINKS].copy() if LINKS in state else np.full((size, _MAX_LINKS), -1, np.int32)
    for gene, partner in [*pairs.tolist(), *pairs[:, ::-1].tolist()]:
        partners = links[gene].tolist()
        if partner not in partners:
            links[gene] = [partner, *partners[:-1]]
    return {LINKS: links}


def linked_groups(links: Indices, count: int, rng: Generator) -> Mask:
    """Groups of random sizes, each grown along the links from a random gene."""
    seeds = np.flatnonzero(links[:, 0] >= 0)
    sizes = log_uniform(2, min(len(links), _MAX_GROUP) + 1, count, rng).astype(int).tolist()
    groups = np.zeros((count, len(links)), dtype=bool)
    for row, seed in enumerate(seeds[rng.integers(len(seeds), size=count)].tolist()):
        members, met = [seed], {seed, -1}
        for gene in members:
            partners = [partner for partner in links[gene].tolist() if partner not in met]
            members += partners
            met.update(partners)
            if len(members) >= sizes[row]:
                break
        groups[row, members[: sizes[row]]] = True
    return groups
