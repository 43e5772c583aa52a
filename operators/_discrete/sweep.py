"""Donating single genes in turn, which also shows how much the father depends on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask
from operators._dominance import firsts
from operators._moves import change, log_uniform
from operators._population import Population
from operators._spaces.layout import Layout
from operators._stored import Stored

_SECOND = 0.3
"""The chance of a second gene on each side of a trade."""
_HUGE = 1e300
_DIGITS = 2**28


@dataclass(frozen=True, eq=False)
class Sweep(Stored):
    """For each gene, what came of changing it alone."""

    prefix = "sweep."

    tried: Indices
    """The generation in which that was."""
    gains: Floats
    violations: Floats
    """What it added to the father's fitness, and to his violation."""

    @staticmethod
    def begin(size: int) -> Sweep:
        zeros = np.zeros(size)
        return Sweep(zeros.astype(np.intp), zeros, zeros)

    def due(self, layout: Layout, since: int, count: int, rng: Generator) -> Indices:
        """Up to `count` genes, those longest untried first. Few if all were tried `since`."""
        tried = self.tried[layout.free]
        stale = np.count_nonzero((tried < since) | layout.numeric[layout.free])
        queue = (tried + rng.random(len(tried))).argsort()
        return layout.free[queue[: min(count, max(int(stale), count // 4))]]

    def children(self, father: Genes, genes: Indices, layout: Layout, rng: Generator) -> Genes:
        children = father.repeat(len(genes), axis=0)
        change(children, np.arange(len(genes)), genes, layout, rng)
        return children

    def after(self, father: Population, children: Population, genes: Indices, number: int) -> Sweep:
        with np.errstate(invalid="ignore", over="ignore"):
            added = [children.values - father.values, children.violations - father.violations]
        # Finite, so that sums are safe, and without the last digits, in which rounding errors
        # would tell equal losses apart. A failure counts as the greatest loss.
        bounded = np.fmin(np.fmax(added, -_HUGE), _HUGE)
        gained, violated = (bounded.view(np.int64) + _DIGITS // 2 & -_DIGITS).view(np.float64)
        tried, gains, violations = self.tried.copy(), self.gains.copy(), self.violations.copy()
        tried[genes], gains[genes], violations[genes] = number, gained, violated
        return Sweep(tried, gains, violations)

    def slack_groups(self, count: int, layout: Layout, rng: Generator) -> Mask:
        """Random groups among the genes that matter least: two or three of them, or half."""
        losses = np.where(self.violations > 0, -self.violations, np.abs(self.gains))[layout.free]
        levels = np.sort(losses)
        levels = levels[firsts(levels)]
        # Losses of fitness and of feasibility do not compare, so each kind is ranked apart.
        ranks, zero = levels.searchsorted(losses), levels.searchsorted(0)
        ranks = np.where(losses < 0, zero - 1 - ranks, ranks - zero)
        cheap = ranks < log_uniform(1, ranks.max() + 2, count, rng).astype(np.intp)[:, None]
        draws = np.where(cheap, rng.random(cheap.shape, dtype=np.float32), np.float32(2))
        sizes = np.minimum(rng.integers(1, 3, size=count), len(losses) - 1)
        few = np.sort(draws, axis=1)[np.arange(count), sizes]
        limits = np.where(rng.random(count) < 0.5, 0.5, np.minimum(few, 1))
        groups = np.zeros((count, layout.size), dtype=bool)
        groups[:, layout.free] = draws <= limits[:, None]
        return groups

    def traders(self) -> tuple[Indices, Indices]:
        """The genes that gain but break a constraint, and those that lose and break none."""
        breaks = self.violations > 0
        return np.flatnonzero(breaks & (self.gains > 0)), np.flatnonzero(~breaks & (self.gains < 0))

    def trade_groups(self, count: int, rng: Generator) -> Mask:
        """One or two genes that break a constraint, with one or two that may make room for them.

        The first are those that gain most for their violation. The others lose a little less than
        is gained, because a greater loss is likely to free more.
        """
        takers, givers = self.traders()
        takers = takers[(np.log(self.violations[takers]) - np.log(self.gains[takers])).argsort()]
        givers = givers[(-self.gains[givers]).argsort()]
        groups, rows = np.zeros((count, len(self.gains)), dtype=bool), np.arange(count)
        for chance in (1, _SECOND):
            ranks = log_uniform(1, len(takers) + 1, count, rng).astype(np.intp) - 1
            groups[rows, takers.take(ranks, mode="clip")] |= rng.random(count) < chance
        for chance in (_SECOND, 1):
            affordable = (-self.gains[givers]).searchsorted(groups @ self.gains)
            shares = rng.random(count)
            below = affordable * shares if chance < 1 else (affordable + 1) ** shares - 1
            picks = givers.take(affordable - 1 - below.astype(np.intp), mode="clip")
            groups[rows, picks] |= rng.random(count) < chance
        return groups
