"""The operators of the default search on tours."""

from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np
from numpy.random import Generator

from operators._arrays import Indices, Scores, State
from operators._contracts import (
    Assistance,
    Brood,
    Context,
    ContextCrossover,
    ContextMutation,
    Evaluate,
    Operator,
    Outcome,
    Restart,
)
from operators._population import Population
from operators._spaces.base import Space
from operators._tours._assembly import absorb, assemble
from operators._tours._cycles import new_bench
from operators._tours._local_search import polish
from operators._tours._space import Tours, as_rows
from operators._validation import require_count

_POLISHED, _STALLED = "tours.polished", "tours.stalled"

_SMALLEST = 4
"""Fewer cities have only one tour."""
_POLISH_EFFORT = 400_000_000
_ABSORB_EFFORT = 4_000_000
"""Steps in one call. Like the next, they keep a generation short, since no kernel sees a clock."""
_MAX_GENES = 1_000_000
_MAX_POPULATION = 480


class _OnTours(Operator):
    heavy: ClassVar[bool] = True

    def check(self, space: Space) -> None:
        if not isinstance(space, Tours):
            raise self._refuse(space, "the space of a problem from load_tsp")


@dataclass(frozen=True)
class Everyone(Operator):
    """Pick everybody once, in random order: selective pressure would cost edges still needed."""

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        return np.resize(rng.permutation(len(scores)), count)


@dataclass(frozen=True)
class EdgeAssembly(_OnTours, ContextCrossover):
    """Give each parent the best of `tries` alternating cycles from the next parent."""

    tries: int = 20

    def __post_init__(self) -> None:
        require_count("tries", self.tries)

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        space, tours = cast(Tours, context.space), as_rows(context.population.genes)
        fathers = np.array(parents[: context.offspring_count], dtype=np.intp)
        if space.size < _SMALLEST:
            return Brood(tours[fathers], fathers)
        ring = fathers if len(fathers) > 1 else parents
        mothers = np.roll(ring, -1)[: len(fathers)].astype(np.intp)
        counts = np.arange(2.0 * len(tours) + 4)
        terms, bench = counts * np.log(np.maximum(counts, 1)), new_bench(space.size)
        pairs = tours, fathers, mothers
        return Brood(assemble(*space._geometry, bench, *pairs, terms, self.tries, rng), fathers)


@dataclass(frozen=True)
class LocalSearch(_OnTours, ContextMutation):
    """Shorten each child around its new edges, and give one that has none `kicks` double bridges.

    The first children of a population are searched all over.
    """

    kicks: int = 5

    def __post_init__(self) -> None:
        require_count("kicks", self.kicks, minimum=0)

    def mutate(self, brood: Brood, context: Context, rng: Generator) -> Brood:
        space, tours = cast(Tours, context.space), as_rows(brood.genes)
        if space.size < _SMALLEST:
            return brood
        parents = tours[:0]
        if brood.parents is not None and _POLISHED in context.state:
            parents = as_rows(context.population.genes[brood.parents])
        effort = _POLISH_EFFORT // len(tours)
        tours = polish(*space._geometry, tours, parents, self.kicks, effort, rng)
        return Brood(tours, brood.parents, brood.notes)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return {_POLISHED: np.ones(1)}


@dataclass(frozen=True)
class AssistedCycles(_OnTours):
    """Assisted crossover whose groups are alternating cycles.

    The father is the run's best tour, also after a restart. In each round he takes every cycle
    that shortens him from `mothers` tours, drawn at random since the fittest are most like him.
    """

    mothers: int = 5
    rounds: int = 3

    def __post_init__(self) -> None:
        require_count("mothers", self.mothers)
        require_count("rounds", self.rounds)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        space, tours = cast(Tours, context.space), context.population.genes
        father, rounds, bench = context.best, 0, new_bench(space.size)
        while rounds < self.rounds and evaluate.remaining and space.size >= _SMALLEST:
            rounds += 1
            mothers = as_rows(tours[rng.permutation(len(tours))[: self.mothers]])
            bench.order[:] = father.genes[0]
            if not absorb(*space._geometry, bench, mothers, _ABSORB_EFFORT // len(mothers), rng):
                break
            child = evaluate(bench.order[None].copy())
            if not child.beats(father)[0]:
                break
            father = child
        return Assistance(father.take(father.beats(context.best)), rounds)


@dataclass(frozen=True)
class Lineages(Operator):
    """A child can replace only its own parent, and a super individual only the fittest."""

    def __call__(self, outcome: Outcome, rng: Generator) -> Population:
        population, offspring, size = outcome.population, outcome.offspring, len(outcome.population)
        parents = np.arange(len(offspring)) % size if outcome.parents is None else outcome.parents
        lineages, first = np.unique(parents[offspring.order], return_index=True)
        heirs = offspring.order[first]
        # Ranking needs no genes, and they are large.
        pool = population.join(offspring, outcome.supers.best())
        ranks = Population(pool.genes[:, :0], pool.values, pool.violations)
        rows = np.arange(size)
        wins = ranks.take(size + heirs).beats(ranks.take(lineages))
        rows[lineages[wins]] = size + heirs[wins]
        if len(outcome.supers):
            fittest = ranks.take(rows).order[0]
            if ranks.take([-1]).beats(ranks.take([rows[fittest]]))[0]:
                rows[fittest] = len(pool) - 1
        return pool.take(rows)


@dataclass(frozen=True)
class GrowingRestarts(Operator):
    """Start afresh with twice the population once its median has stood for `patience` generations."""

    patience: int = 10

    def __post_init__(self) -> None:
        require_count("patience", self.patience)

    def __call__(self, context: Context, rng: Generator) -> Restart | None:
        if _STALLED not in context.state or context.state[_STALLED][0] < self.patience:
            return None
        size = len(context.population)
        size = max(size, min(2 * size, _MAX_POPULATION, _MAX_GENES // context.space.size))
        kept = {name: item for name, item in context.state.items() if not name.startswith("tours.")}
        return Restart(context.space.sample(size, rng), kept)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        before, after = (
            group.take([group.order[len(group) // 2]]) for group in (outcome.population, survivors)
        )
        stalled = context.state.get(_STALLED, np.zeros(1, dtype=np.int64))
        return {_STALLED: np.zeros_like(stalled) if after.beats(before)[0] else stalled + 1}
