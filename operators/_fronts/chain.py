"""The default crossover and mutation for several objectives."""

from dataclasses import dataclass, replace

from numpy.random import Generator

from operators._arrays import Genes, Indices, State
from operators._contracts import Brood, Context, ContextCrossover, ContextMutation, Outcome
from operators._discrete.credit import learned
from operators._discrete.crossover import STYLES, crossed
from operators._discrete.mutation import REORDERINGS, STRENGTHS, varied
from operators._dominance import firsts
from operators._guided.loop import first_design
from operators._models.encoding import encoding_of
from operators._novelty import made_new, tried
from operators._population import Population
from operators._spaces.base import Space
from operators._validation import require_count, require_flag

PRESSURE = 10
"""The size of tournaments. The population is large to hold a front, not to keep weak parents."""
_LEAST_MATES, _MOST_MATES = 16, 100


@dataclass(frozen=True)
class FrontCrossover(ContextCrossover):
    """Cross each parent with a leader, in one of eight styles.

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
        return first_design(encoding_of(space), self.founders, count, rng)

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        return _with_leaders(parents[: context.offspring_count], context, rng)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return learned([STYLES], context.state, outcome) if self.adapt else {}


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
        return learned([STRENGTHS, REORDERINGS], context.state, outcome) if self.adapt else {}


def _with_leaders(rows: Indices, context: Context, rng: Generator) -> Brood:
    best = leaders(context.population, _LEAST_MATES, _MOST_MATES)
    return crossed(rows, rng.choice(best, len(rows)), best, context, rng)


def as_the_chain_would(rows: Indices, context: Context, rng: Generator) -> Genes:
    return varied(_with_leaders(rows, context, rng), context, rng).genes


def leaders(population: Population, least: int, most: int) -> Indices:
    """The best distinct rows: as many as the front has, within these limits."""
    order = population.order[: 2 * most]
    order = order[firsts(population.genes[order])]
    return order[: min(max(len(population.front), least), most)]
