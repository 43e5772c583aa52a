"""The operators of the default search on tours."""

from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np
from numpy.random import Generator

from operators._arrays import Indices, Mask, Scores, State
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
from operators._population import Population, bare
from operators._spaces.base import Space
from operators._tours.assembly import absorb, assemble
from operators._tours.compiling import Cities
from operators._tours.cycles import new_bench
from operators._tours.local_search import polish
from operators._tours.space import Tours
from operators._validation import require_count

_POLISHED, _STALLED = "tours.polished", "tours.stalled"

_SMALLEST = 4
"""Fewer cities have only one tour."""
_CITIES_PER_KICK = 50
_HASTE = 5
"""How many stalled generations one counts for once half the population is as good as the best."""

# No kernel sees a clock, so these keep a generation short: steps in one call, and sizes.
_POLISH_EFFORT = 200_000_000
_ASSEMBLY_EFFORT = 1_500_000
_ABSORB_EFFORT = 500_000
_POLISH_CITIES = 60_000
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
        space = cast(Tours, context.space)
        spots, tours = space.spots, space.spots.contract(context.population.genes)
        fathers = np.array(parents[: context.offspring_count], dtype=np.intp)
        if spots.count < _SMALLEST:
            return Brood(spots.expand(tours[fathers]), fathers)
        ring = fathers if len(fathers) > 1 else parents
        mothers = np.roll(ring, -1)[: len(fathers)].astype(np.intp)
        counts = np.arange(2.0 * len(tours) + 4)
        terms, bench = counts * np.log(np.maximum(counts, 1)), new_bench(spots.count)
        pairs = tours, fathers, mothers
        limits = self.tries, _ASSEMBLY_EFFORT // len(fathers)
        children = assemble(*space.geometry, bench, *pairs, terms, *limits, rng)
        return Brood(spots.expand(children), fathers)


@dataclass(frozen=True)
class LocalSearch(_OnTours, ContextMutation):
    """Shorten each child around its new edges, and give one that has none `kicks` double bridges.

    The first child of each row of a new population is searched all over: a few in each generation
    where tours are long.
    """

    kicks: int = 5

    def __post_init__(self) -> None:
        require_count("kicks", self.kicks, minimum=0)

    def mutate(self, brood: Brood, context: Context, rng: Generator) -> Brood:
        space = cast(Tours, context.space)
        spots, lineages = space.spots, brood.parents
        tours = spots.contract(brood.genes).copy()

        def search(rows: Mask, parents: Cities, kicks: int) -> None:
            if rows.any() and spots.count >= _SMALLEST:
                # Reversals make a whole descent quadratic, and one must fit in any case.
                effort = max(_POLISH_EFFORT, spots.count**2 // 10) // int(rows.sum())
                tours[rows] = polish(*space.geometry, tours[rows], parents, kicks, effort, rng)

        if lineages is None:
            search(np.ones(len(tours), dtype=bool), tours[:0], 0)
        else:
            done, due = self._progress(context)
            search((done <= lineages) & (lineages < due), tours[:0], 0)
            parents = spots.contract(context.population.genes[lineages[lineages < done]])
            search(lineages < done, parents, min(self.kicks, 1 + spots.count // _CITIES_PER_KICK))
        return Brood(spots.expand(tours), lineages, brood.notes)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        return {_POLISHED: np.array([self._progress(context)[1]])}

    def _progress(self, context: Context) -> tuple[int, int]:
        """How many rows have been searched all over, before this generation and after it."""
        done = int(context.state[_POLISHED][0]) if _POLISHED in context.state else 0
        batch = max(_POLISH_CITIES // cast(Tours, context.space).spots.count, 1)
        return done, min(done + batch, len(context.population))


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
        spots, father, rounds = space.spots, context.best, 0
        bench = new_bench(spots.count)
        while rounds < self.rounds and evaluate.remaining and spots.count >= _SMALLEST:
            rounds += 1
            mothers = spots.contract(tours[rng.permutation(len(tours))[: self.mothers]])
            bench.order[:] = spots.contract(father.genes)[0]
            if not absorb(*space.geometry, bench, mothers, _ABSORB_EFFORT // len(mothers), rng):
                break
            child = evaluate(spots.expand(bench.order[None].copy()))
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
        pool = population.join(offspring, outcome.supers.best())
        ranks = bare(pool)
        rows = np.arange(size)
        wins = ranks.take(size + heirs).beats(ranks.take(lineages))
        rows[lineages[wins]] = size + heirs[wins]
        if len(outcome.supers):
            fittest = ranks.take(rows).order[0]
            if ranks.take([-1]).beats(ranks.take([rows[fittest]]))[0]:
                rows[fittest] = len(pool) - 1
        return pool.take(rows)


@dataclass(frozen=True)
class TourRestarts(Operator):
    """Restart twice as large after `patience` generations without a better best or median."""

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
            group.take(group.order[[0, len(group) // 2]])
            for group in (outcome.population, survivors)
        )
        stalled = int(context.state[_STALLED][0]) if _STALLED in context.state else 0
        if after.beats(before).any():
            return {_STALLED: np.array([0])}
        converged = not after.take([0]).beats(after.take([1]))[0]
        return {_STALLED: np.array([stalled + (_HASTE if converged else 1)])}
