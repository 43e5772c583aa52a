"""The operators of the noisy default, which wrap those of the ordinary one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, State
from operators._contracts import (
    NOMINEES,
    Assistance,
    Assisted,
    Context,
    Evaluate,
    Operator,
    Outcome,
    Restart,
    RestartRule,
)
from operators._guided.handover import LOUD, averages, is_guided_under_noise, is_loud
from operators._guided.loop import first_design
from operators._models.encoding import encoding_of, width_of
from operators._models.repeats import at_most_twice, medians
from operators._models.surrogate import MAX_CURVED
from operators._noise.guided import guided_generation
from operators._noise.sampler import Sampler
from operators._noise.smoothing import WINDOW
from operators._noise.start import is_early, sampler_at, wide_sampler
from operators._population import Population
from operators._spaces.base import Space
from operators._stored import Stored

_BATCH, _FIRST_DESIGN = 8, 16
_ROUND_SIZES = 12, 400
_REPEATS = 12
"""One in this many evaluations of a round repeats the one before, to measure the noise."""


@dataclass(frozen=True, eq=False)
class Round(Stored):
    """The draws that one update of the sampler learns from, which may span generations."""

    prefix = "round."

    waiting: Genes
    first: int
    """The row of `Context.observed` from which no update has learned yet."""


@dataclass(frozen=True)
class Averaging(Operator):
    """Leave the search to `ordinary` while the noise is faint, and then average it out.

    From then on this operator works alone, with `batch` evaluations a generation or, if that is
    None, a number that suits the budget.
    """

    uses_blas = True

    ordinary: Assisted
    batch: int | None = None

    def check(self, space: Space) -> None:
        _hooks(self.ordinary).check(space)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes | None:
        if width_of(space, MAX_CURVED):
            return first_design(encoding_of(space), self.batch or _FIRST_DESIGN, count, rng)
        return _hooks(self.ordinary).first_sample(space, count, rng)

    def works_alone(self, context: Context) -> bool:
        return averages(context) or _hooks(self.ordinary).works_alone(_as_seen(context))

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        if averages(context):
            return {}
        return _hooks(self.ordinary).learn(_as_seen(context), outcome, survivors)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        if not is_loud(context):
            return self.ordinary(_as_seen(context), evaluate, rng)
        sampler = Sampler.load(context.space, context.state)
        if not averages(context):
            assistance = self.ordinary(context, evaluate, rng)
        elif sampler is None and is_guided_under_noise(context):
            assistance = guided_generation(context, evaluate, self.batch or _BATCH, rng)
        else:
            assistance = self._sample(sampler or _first_sampler(context), context, evaluate, rng)
        return replace(assistance, state={**assistance.state, LOUD: np.array(True)})

    def handles_noise(self, state: State) -> bool:
        return LOUD not in state or NOMINEES in state

    def _sample(
        self, sampler: Sampler, context: Context, evaluate: Evaluate, rng: Generator
    ) -> Assistance:
        observed, horizon = context.observed, _horizon(context)
        size = _round_size(horizon, self.batch)
        latest = Round.load(context.state) or Round(observed.genes[:0], len(observed))
        # A long run drops old rows, which costs the round under way.
        waiting, first = latest.waiting, min(latest.first, len(observed))
        if not len(waiting):
            if len(observed) - first >= size / 2:
                sampler, first = _updated(sampler, observed, first, horizon), len(observed)
            repeats = max(size // _REPEATS, 1)
            waiting = sampler.draw(size - repeats, rng)
            waiting = np.repeat(waiting, 1 + (np.arange(len(waiting)) < repeats), axis=0)
        count = min(self.batch or size, evaluate.remaining)
        scored, waiting = evaluate(waiting[:count]), waiting[count:]
        # Only `observed` tells a failure from a call still under way, so such a round waits.
        complete = scored.ranked.all() and not len(context.pending)
        enough = len(observed) + len(scored) - first >= size / 2
        if complete and enough and not (len(waiting) and evaluate.remaining):
            everything = observed.take(slice(max(first - WINDOW, 0), None)).join(scored)
            sampler = _updated(sampler, everything, min(first, WINDOW), horizon)
            waiting, first = waiting[:0], len(observed) + len(scored)
        state = {**sampler.entries(), **Round(waiting, first).entries(), NOMINEES: sampler.belief()}
        return Assistance(scored, 1, state)


@dataclass(frozen=True)
class QuietRestarts(Operator):
    """Restart by the `ordinary` rule while the noise is faint. After that a stall may be luck."""

    ordinary: RestartRule

    def check(self, space: Space) -> None:
        _hooks(self.ordinary).check(space)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return _hooks(self.ordinary).learn(_as_seen(context), outcome, survivors)

    def __call__(self, context: Context, rng: Generator) -> Restart | None:
        return None if is_loud(context) else self.ordinary(_as_seen(context), rng)


def _hooks(operator: object) -> Operator:
    """A user's own function has none, and those of the base class do nothing."""
    return operator if isinstance(operator, Operator) else Operator()


def _as_seen(context: Context) -> Context:
    """While the noise is faint, the generation as it would be if the problem were not noisy."""
    if is_loud(context):
        return context
    observed = replace(context.observed, values=medians(context.observed))
    best = observed.best() if len(observed) else context.best
    return replace(context, noisy=False, best=best, observed=observed)


def _first_sampler(context: Context) -> Sampler:
    if is_early(context):
        return wide_sampler(context, _horizon(context))
    return sampler_at(context.state.get(NOMINEES, context.best.genes), context)


def _updated(sampler: Sampler, observed: Population, first: int, horizon: int) -> Sampler:
    scored = at_most_twice(observed.take(slice(first, None)))
    earlier = observed.take(slice(max(min(len(observed) - WINDOW, first), 0), first))
    return sampler.updated(earlier, scored, horizon) if len(scored) > 3 else sampler


def _horizon(context: Context) -> int:
    """How many evaluations to plan for. A vast budget is more likely a cap than a plan."""
    spent = context.spent
    if context.budget is None:
        return max(2 * spent, 300)
    return min(context.budget, max(4 * spent, 20_000))


def _round_size(horizon: int, batch: int | None) -> int:
    """A longer run has both larger rounds and more of them. Each is whole generations."""
    size, unit = np.clip(25 * (horizon / 1_000) ** 0.7, *_ROUND_SIZES), batch or _BATCH
    return max(round(float(size) / unit), math.ceil(_BATCH / unit)) * unit
