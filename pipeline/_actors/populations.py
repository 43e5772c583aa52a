"""The population that a generation is bred from: the first one, a restart, or the survivors."""

import sys
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from operators import Population
from operators.engine import Averaging, Genes, Restart
from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Generation
from pipeline._actors.noise import reevaluate
from pipeline._actors.stopping import has_room
from pipeline._evaluation.branch import Branch
from pipeline._evaluation.known import known_batch
from pipeline._evaluation.workers import offload
from pipeline._records.cache import distinct
from pipeline._records.champion import Tally
from pipeline._records.state import Snapshot

ACTORS = ("selection", "crossover", "mutation", "evaluation", "assisted", "merge")
"""Those whose time a generation reports."""


async def first_population(evolution: Evolution) -> Population:
    """The fittest of the known points and the warm start, filled up with a sample."""
    size, chain, known = evolution.algorithm.population, evolution.budget.chain, None
    if evolution.known.points:
        batch = await offload(known_batch, evolution.known, evolution.evaluator)
        evolution.budget.free.append(batch)
        chain.entries.update(batch.entries())
        known = batch.population()
        known = distinct(known.take(known.order[: known.ranked.sum()]), evolution.problem.space)
    missing = max(size - len(evolution.initial) - len(known or ()), 0)
    rng, queue = evolution.generators(0, "population"), evolution.evaluator.queue
    drawn = await offload(_sample, evolution, missing, rng)
    population = await chain.evaluate(np.concatenate([evolution.initial, drawn]))
    population = known.join(population) if known else population
    # Without a barrier, workers can be free before there is anything to breed from.
    while not population.ranked.any() and queue.unfinished and has_room(evolution):
        population = await chain.evaluate(await offload(evolution.problem.space.sample, size, rng))
        population = chain.late_results(sys.maxsize).join(population)
    return population.best(size) if len(population) > size else population


def _sample(evolution: Evolution, count: int, rng: Generator) -> Genes:
    space = evolution.problem.space
    for operator in evolution.built_in.values() if count else ():
        if (genes := operator.first_sample(space, count, rng)) is not None:
            return genes
    return space.sample(count, rng)


async def next_generation(evolution: Evolution) -> tuple[Generation, Snapshot, bool]:
    """The generation to breed, the snapshot that it comes from, and whether that is a restart."""
    snapshot, chain = evolution.state.snapshot, evolution.budget.chain
    if not evolution.evaluator.settings.barrier:
        snapshot = replace(snapshot, population=_with_late(snapshot, chain))
    noisy = evolution.problem.noisy and snapshot.has_fitness
    averaging = isinstance(evolution.algorithm.assisted, Averaging)
    if noisy and (not averaging or Averaging.rescores(snapshot.state)):
        snapshot = await reevaluate(snapshot, evolution.algorithm.elites, chain)
    generation = _generation(evolution, snapshot)
    if restart := _restart(evolution, generation, snapshot.has_best):
        chain.name = "restart"
        population = await chain.evaluate(restart.genes)
        chain.name = "canonical"
        tally = Tally.load(snapshot.state)
        state = {**restart.state, **tally.entries()} if tally else restart.state
        snapshot = replace(snapshot, population=population, state=state)
        generation = _generation(evolution, snapshot)
        if not (noisy or evolution.evaluator.objectives.several) and population.leads(
            generation.best
        ):
            generation = replace(generation, best=population.best())
    assisted = evolution.built_in.get("assisted")
    if evolution.may_rest and assisted and assisted.works_alone(generation):
        generation = replace(generation, offspring_count=0)
    return generation, snapshot, restart is not None


def _with_late(snapshot: Snapshot, chain: Branch) -> Population:
    """Late results take the places that had no result at the merge, and a late best the worst's."""
    population, counters = snapshot.population, snapshot.counters
    late = chain.late_results(len(population) - int(population.ranked.sum()))
    if counters.improved_at == counters.generation and snapshot.best.leads(population.join(late)):
        late = snapshot.best.join(late).take(slice(len(population)))
    return population.best(len(population) - len(late)).join(late) if len(late) else population


def _generation(evolution: Evolution, snapshot: Snapshot) -> Generation:
    space, number = evolution.problem.space, snapshot.counters.generation + 1
    pending = evolution.evaluator.backlog.before(number).values()
    return Generation(
        space=space,
        number=number,
        population=snapshot.population,
        best=snapshot.best if snapshot.has_best else snapshot.population.best(),
        offspring_count=len(snapshot.population) - evolution.algorithm.elites,
        state=snapshot.state,
        noisy=evolution.problem.noisy,
        budget=evolution.stop.evaluations,
        canonical_evaluations=snapshot.counters.canonical,
        assisted_evaluations=snapshot.counters.assisted,
        observed=evolution.state.table.observations(),
        pending=np.array([late.genes for late in pending], space.dtype).reshape(-1, space.size),
        generators=evolution.generators,
        branch=evolution.budget.chain,
        shares=evolution.budget,
        seconds=dict.fromkeys(ACTORS, 0.0),
    )


def _restart(evolution: Evolution, generation: Generation, has_best: bool) -> Restart | None:
    if not has_best:
        # There is nothing to select by until some solution can be ranked.
        genes = generation.space.sample(len(generation.population), generation.rng("restarts"))
        return Restart(genes, {})
    rule = evolution.algorithm.restarts
    return None if rule is None else rule(generation, generation.rng("restarts"))
