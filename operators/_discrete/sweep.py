"""Donating single genes in turn, which also shows how much the father depends on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask, State
from operators._discrete.layout import Layout
from operators._discrete.moves import change, log_uniform
from operators._population import Population

_FIRST_STEP = 0.25
_FINEST_STEP = 1e-15


@dataclass(frozen=True, eq=False)
class Sweep:
    """For each gene, what came of changing it alone."""

    tried: Indices
    """The generation in which that was."""
    losses: Floats
    """The fitness lost; negative for the violation that it added instead."""
    steps: Floats
    """For a number, the next step to try, as a fraction of its range."""

    @staticmethod
    def load(state: State, size: int) -> Sweep:
        if "sweep.tried" not in state:
            return Sweep(np.zeros(size, dtype=np.intp), np.zeros(size), np.full(size, _FIRST_STEP))
        return Sweep(state["sweep.tried"], state["sweep.losses"], state["sweep.steps"])

    def save(self) -> State:
        return {"sweep.tried": self.tried, "sweep.losses": self.losses, "sweep.steps": self.steps}

    def due(self, layout: Layout, since: int, count: int, rng: Generator) -> Indices:
        """Up to `count` genes, those longest untried first. Few if all were tried `since`."""
        tried = self.tried[layout.free]
        stale = np.count_nonzero((tried < since) | layout.numeric[layout.free])
        queue = (tried + rng.random(len(tried))).argsort()
        return layout.free[queue[: min(count, max(int(stale), count // 4))]]

    def children(self, father: Genes, genes: Indices, layout: Layout, rng: Generator) -> Genes:
        children = father.repeat(len(genes), axis=0)
        steps = self.steps[genes]
        steps = np.copysign(np.maximum(np.abs(steps), layout.grain[genes]), steps)
        change(children, np.arange(len(genes)), genes, layout, rng, steps)
        return children

    def after(
        self, father: Population, children: Population, genes: Indices, number: int, layout: Layout
    ) -> Sweep:
        won = children.beats(father)
        with np.errstate(invalid="ignore", over="ignore"):
            added = children.violations - father.violations
            lost = np.where(added > 0, -added, np.abs(father.values - children.values))
            # Single precision, so that rounding errors do not tell equal losses apart.
            lost = np.where(np.isnan(lost), np.inf, lost).astype(np.float32)
        tried, losses, steps = self.tried.copy(), self.losses.copy(), self.steps
        tried[genes], losses[genes] = number, lost
        if layout.numbers:
            steps = steps.copy()
            # A step that changes nothing is too small, and one that loses went too far.
            own = np.clip(steps[genes] * np.where(won | (lost == 0), 1.5, -0.55), -0.5, 0.5)
            floor = np.where(layout.real[genes], _FINEST_STEP, layout.grain[genes] / 4)
            steps[genes] = np.where(np.abs(own) < floor, np.copysign(_FIRST_STEP, own), own)
        return Sweep(tried, losses, steps)

    def slack_groups(self, count: int, layout: Layout, rng: Generator) -> Mask:
        """Random groups among the genes that matter least: two or three of them, or half."""
        losses = self.losses[layout.free]
        levels = np.unique(losses)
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
