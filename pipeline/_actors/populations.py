"""The population that a generation is bred from: the survivors, or a restart."""

from dataclasses import replace

import numpy as np

from operators.engine import Restart
from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Generation
from pipeline._evaluation.branch import Branch
from pipeline._records.state import Snapshot

ACTORS = ("selection", "crossover", "mutation", "evaluation", "assisted", "merge")
"""Those whose time a generation reports."""


async def next_generation(
    evolution: Evolution, snapshot: Snapshot
) -> tuple[Generation, Snapshot, bool]:
    """The generation to breed, the snapshot that it comes from, and whether that is a restart."""
    chain, judge = evolution.budget.chain, snapshot.judge
    if snapshot.has_fitness and judge.rescores(evolution.algorithm.assisted, snapshot.state):
        snapshot = await _rescored(snapshot, evolution.algorithm.elites, chain)
    generation = _generation(evolution, snapshot)
    if restart := _restart(evolution, generation, snapshot.has_best):
        chain.name = "restart"
        population = await chain.evaluate(restart.genes)
        chain.name = "canonical"
        snapshot = replace(snapshot, population=population, state=restart.state)
        generation = _generation(evolution, snapshot)
        has_one_best = judge.trusts_scores and not evolution.problem.objectives.several
        if has_one_best and population.leads(generation.best):
            generation = replace(generation, best=population.best())
    assisted = evolution.built_in.get("assisted")
    if evolution.may_rest and assisted and assisted.works_alone(generation):
        generation = replace(generation, offspring_count=0)
    return generation, snapshot, restart is not None


async def _rescored(snapshot: Snapshot, elites: int, branch: Branch) -> Snapshot:
    """Score the elites afresh, so that a lucky score does not keep one in its place."""
    population = snapshot.population
    rows = population.order[: max(elites, 1)]
    fresh = await branch.evaluate(population.genes[rows])
    scored, order = np.flatnonzero(~np.isnan(fresh.values)), np.arange(len(population))
    order[rows[scored]] = len(population) + scored
    return replace(snapshot, population=population.join(fresh).take(order))


def with_late(snapshot: Snapshot, chain: Branch) -> Snapshot:
    """Late results take the places that had no result at the merge, and a late best the worst's."""
    population, counters = snapshot.population, snapshot.counters
    late = chain.late_results(len(population) - int(population.ranked.sum()))
    if counters.improved_at == counters.generation and snapshot.best.leads(population.join(late)):
        late = snapshot.best.join(late).take(slice(len(population)))
    if not len(late):
        return snapshot
    return replace(snapshot, population=population.best(len(population) - len(late)).join(late))


def _generation(evolution: Evolution, snapshot: Snapshot) -> Generation:
    space, number, evaluator = evolution.problem.space, evolution.number, evolution.evaluator
    pending = evaluator.backlog.before(number)
    return Generation(
        space=space,
        number=number,
        population=evaluator.on_grid(snapshot.population),
        best=evaluator.on_grid(snapshot.best if snapshot.has_best else snapshot.population.best()),
        offspring_count=len(snapshot.population) - evolution.algorithm.elites,
        state=snapshot.state,
        noisy=not snapshot.judge.trusts_scores,
        budget=evolution.stop.evaluations,
        canonical_evaluations=snapshot.counters.canonical,
        assisted_evaluations=snapshot.counters.assisted,
        observed=evolution.state.table.observations(),
        pending=np.array([late.genes for late in pending], space.dtype).reshape(-1, space.size),
        judge=snapshot.judge,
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
