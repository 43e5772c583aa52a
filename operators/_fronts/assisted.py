"""The default assisted operator for several objectives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, State
from operators._classic.selection import Tournament
from operators._contracts import NOMINEES, Assistance, Context, Evaluate, Operator
from operators._fronts.acquisition import Margin
from operators._fronts.chain import PRESSURE, as_the_chain_would
from operators._guided.handover import front_span
from operators._guided.loop import design, evaluated, propose
from operators._models.encoding import width_of
from operators._models.surrogate import MAX_COLUMNS
from operators._novelty import made_new, tried
from operators._population import nobody
from operators._validation import require_count, require_flag

_UNIT = 8
"""Generations are multiples of this, which keeps usual numbers of workers busy."""
_FIRST_LESSONS = 12
"""Until so many evaluations are known, solutions are drawn at random."""
_MOST_SCREENED = 64
_DUE = "front.due"
"""The entry with the evaluations after which a late generation is screened."""
_LARGEST = 256
"""The size to which generations grow in a long run."""


@dataclass(frozen=True)
class FrontAssisted(Operator):
    """Breed fathers from the front, and pay only for the children that models find promising.

    It takes most generations while evaluations are few, and ever fewer later, each with `batch`
    children. With `batch=None` generations grow with the run, and in the chain's generations this
    branch breeds the growth. `screen=False` uses no models.
    """

    heavy = True
    ranks_several = uses_blas = True

    batch: int | None = None
    screen: bool = True

    def __post_init__(self) -> None:
        if self.batch is not None:
            require_count("batch", self.batch)
        require_flag("screen", self.screen)

    def handles_noise(self, state: State) -> bool:
        return True

    def works_alone(self, context: Context) -> bool:
        span, spent = front_span(context), context.spent
        due = spent < span.fresh or spent >= context.state.get(_DUE, 0)
        is_due = context.noisy or (bool(due) and spent < span.last)
        return self.screen and is_due and width_of(context.space, MAX_COLUMNS) > 0

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        space, spent = context.space, context.spent
        if not self.works_alone(context):
            growth = min(spent // 25 // _UNIT * _UNIT, _LARGEST) - context.offspring_count
            if self.batch is not None or growth <= 0:
                return Assistance(nobody(space))
            children = made_new(_unscreened(growth, context, rng), tried(context), space, rng)
            scored = evaluate(children)
            return Assistance(scored.take(scored.ranked), 1)

        count = self.batch or min(_UNIT * (1 + spent // 128), _MOST_SCREENED)
        children, kernels = _proposed(count, context, rng)
        due = np.array((spent + count) * (1 + min(count / 128, 0.25)))
        scored = evaluated(children, context, evaluate)
        return Assistance(scored.take(scored.ranked), Margin.rounds, {**kernels, _DUE: due})


def _proposed(count: int, context: Context, rng: Generator) -> tuple[Genes, State]:
    """`count` solutions, of which as many as is affordable are screened, and the models' state."""
    if len(context.observed) < _FIRST_LESSONS:
        return design(count, context, rng), {}
    with np.errstate(all="ignore"):
        margin = Margin(context, rng)
        children = propose(margin, min(count, _MOST_SCREENED), context, rng)
    if len(children) < count:
        others = _unscreened(count - len(children), context, rng)
        children = made_new(np.concatenate([children, others]), tried(context), context.space, rng)
    beliefs = {NOMINEES: margin.believed_front()} if context.noisy else {}
    return children, margin.surrogate.entries | beliefs


def _unscreened(count: int, context: Context, rng: Generator) -> Genes:
    fathers = Tournament(PRESSURE)(context.population.scores, count, rng)
    return as_the_chain_would(fathers, context, rng)
