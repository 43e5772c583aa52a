"""Sharing evaluations between annealing and breeding, which take turns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from operators._arrays import Floats
from operators._contracts import Context
from operators._discrete.sweep import Sweep
from operators._discrete.walk import Walk, gains_over
from operators._moves import neighbour_count
from operators._population import Population, rank_key
from operators._spaces.layout import layout_of
from operators._stored import Stored

_FIRST_CYCLE = 10
"""Evaluations for each small change that a solution allows."""
_GROWTH = 4
_LEAST_GENERATIONS = 10, 50
"""Of a cycle, at narrow and at wide batches, in which each evaluation achieves less."""
_PATIENCE, _LINKED_PATIENCE = 0.1, 0.75
"""Breeding's evaluations without a gain, for each of the cycle before; and if it learns linkage."""
_SURVEY = 1_500
"""The evaluations in which a survey of linkage brings its first gains."""
_REWARD = 12
"""By how much the patience is multiplied if all the fitness gained so far is breeding's."""
_POLISH = 0.3
"""The share of the last evaluations that is left to breeding if numbers must be precise."""
_USED_UP = 1 / 8
"""With this share of a space evaluated, too few of a father's children would be new."""
_MAX_IDLE = 3
_PROBE, _LOSERS = 64, 0.95
"""If this share of so many first children lose, the run began from a solution worth keeping."""


@dataclass(frozen=True, eq=False)
class Turn(Stored):
    """A cycle of annealing, or the breeding that follows it. Times are counts of evaluations."""

    prefix = "turn."

    annealing: bool
    cycles: int
    start: int
    length: int
    """Of the latest cycle."""
    now: int
    idle: int
    """Generations in a row that evaluated nothing."""
    gained: int
    """When the run's best last improved, or else the start."""
    best: Floats
    """Its value and violation."""
    earnings: Floats
    """The fitness that breeding has added to it, and that annealing has."""

    @staticmethod
    def current(context: Context, width: int) -> Turn:
        """The turn of this generation, if a generation of annealing has `width` children."""
        now, layout = context.spent, layout_of(context.space)
        best = rank_key(context.best)
        if (last := Turn.load(context.state)) is None:
            least = width * np.clip(width // 2, *_LEAST_GENERATIONS)
            length = int(max(_FIRST_CYCLE * neighbour_count(layout), least))
            turn = Turn(True, 1, now, _fitted(length, context), now, 0, now, best, np.zeros(2))
        else:
            turn = last.advanced(best, context)

        if turn.annealing:
            breeding = replace(turn, annealing=False, start=now, gained=now)
            if turn.began_well(context):
                return replace(breeding, earnings=np.zeros(2))
            over = turn.progress >= 1 or turn.idle >= _MAX_IDLE or used_up(context)
            return breeding if over else turn
        if used_up(context) or not turn.has_stalled(context):
            return turn
        length = _fitted(_GROWTH * turn.length, context)
        return replace(
            turn, annealing=True, cycles=turn.cycles + 1, start=now, length=length, idle=0
        )

    @property
    def progress(self) -> float:
        """How much of a cycle has passed."""
        return (self.now - self.start) / self.length

    def began_well(self, context: Context) -> bool:
        """Whether the run had a warm start, which heat would only destroy."""
        tried = self.now - self.start
        if self.cycles > 1 or tried < _PROBE or (walk := Walk.load(context.state)) is None:
            return False
        return len(walk.losses) >= _LOSERS * tried

    def advanced(self, best: Floats, context: Context) -> Turn:
        """The turn a generation later, with any gain booked."""
        now = context.spent
        turn = replace(self, now=now, idle=self.idle + 1 if now == self.now else 0)
        before = Population(context.best.genes, *self.best[:, None])
        if not context.best.leads(before):
            return turn
        gain, earnings = gains_over(before, context.best)[0], self.earnings.copy()
        if np.isfinite(gain) and not self.best[1]:
            earnings[int(self.annealing)] += gain
        return replace(turn, gained=now, best=best, earnings=earnings)

    def has_stalled(self, context: Context) -> bool:
        """Whether breeding has had the time that it has earned."""
        layout = layout_of(context.space)
        patience = _PATIENCE * self.length
        if len(layout.free):
            patience = max(_LINKED_PATIENCE * self.length, _SURVEY)
        if layout.smooth:
            # Reals gain a little for ever, which must not keep the other genes from their turn.
            due = self.now - self.start >= max(patience, self.length)
            return due and _left(context) >= self.length
        if constrained(context):
            # Trades move along a constraint, whereas a walk only bounces off.
            return False
        share = self.earnings[0] / self.earnings.sum() if self.earnings.any() else 1
        return bool(self.now - self.gained >= patience * (1 + _REWARD * share))


def used_up(context: Context) -> bool:
    return context.spent >= _USED_UP * layout_of(context.space).cardinality


def constrained(context: Context) -> bool:
    """Whether some gene of the father would gain, were it not for a constraint."""
    sweep = Sweep.load(context.state)
    return sweep is not None and len(sweep.traders()[0]) > 0


def _left(context: Context) -> float:
    return math.inf if context.budget is None else context.budget - context.spent


def _fitted(length: int, context: Context) -> int:
    """A cycle cools only as it ends, so it takes all of a budget that has no room for another."""
    if _left(context) >= 3 * length:
        return length
    return max(int(_left(context) * (1 - _POLISH * layout_of(context.space).smooth)), 1)
