"""The default crossover and mutation for several objectives."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, State
from operators._contracts import Brood, Context, ContextCrossover, ContextMutation, Outcome
from operators._discrete.credit import Credit
from operators._fronts.margins import successes
from operators._fronts.variation import REORDERINGS, STRENGTHS, STYLES, crossed, varied
from operators._guided.loop import first_design
from operators._models.encoding import encoding_of
from operators._novelty import made_new, tried
from operators._population import Population
from operators._spaces.base import Space
from operators._validation import require_count, require_flag

_MAX_DESIGNED = 100_000
"""Genes in all. A design draws many times more, which is not worth it in a large sample."""


@dataclass(frozen=True)
class FrontCrossover(ContextCrossover):
    """Cross each parent with a leader, mostly a neighbour on the front, in one of seven styles.

    With `adapt` the styles that have lately added most to the front are favoured. The first
    population has only `founders` distinct solutions: the centre and a Latin hypercube.
    """

    ranks_several = True

    founders: int = 16
    adapt: bool = True

    def __post_init__(self) -> None:
        require_count("founders", self.founders)
        require_flag("adapt", self.adapt)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes:
        size = min(self.founders, count)
        if size * space.size > _MAX_DESIGNED:
            return space.sample(size, rng)[np.arange(count) % size]
        return first_design(encoding_of(space), size, count, rng)

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        return crossed(parents[: context.offspring_count], context, rng)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return _credited([STYLES], context.state, outcome) if self.adapt else {}


@dataclass(frozen=True)
class FrontMutation(ContextMutation):
    """Change no gene, one, two or many, and change a child further if it has been tried.

    With `adapt` the changes that have lately added most to the front are favoured.
    """

    ranks_several = True

    adapt: bool = True

    def __post_init__(self) -> None:
        require_flag("adapt", self.adapt)

    def mutate(self, brood: Brood, context: Context, rng: Generator) -> Brood:
        brood = varied(brood, context, rng)
        return replace(brood, genes=made_new(brood.genes, tried(context), context.space, rng))

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return _credited([STRENGTHS, REORDERINGS], context.state, outcome) if self.adapt else {}


def _credited(credits: list[Credit], state: State, outcome: Outcome) -> State:
    won = successes(outcome.offspring, outcome.population)
    news: dict[str, Floats] = {}
    for credit in credits:
        choices = outcome.notes.get(credit.name)
        if choices is not None and len(choices) == len(won):
            news.update(credit.after(state, choices, won))
    return news
