"""Builds a population from the record: at the first start, and whenever the record has changed."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from operators import Population
from operators.engine import Genes
from pipeline._actors.evolution import Evolution
from pipeline._actors.stopping import has_room
from pipeline._evaluation.workers import offload
from pipeline._records.cache import distinct
from pipeline._records.given import unanswered
from pipeline._records.measurement import failed
from pipeline._records.state import Guesses, Snapshot
from pipeline._records.table import individuals


def needs_founding(evolution: Evolution) -> bool:
    snapshot = evolution.state.snapshot
    too_few = len(snapshot.population) < evolution.algorithm.population
    return too_few or len(snapshot.guesses.waiting) > 0


async def founded(evolution: Evolution) -> Snapshot:
    """The fittest on record and the first guesses, filled up with a sample."""
    state, evaluator, chain = evolution.state, evolution.evaluator, evolution.budget.chain
    space, size = evolution.problem.space, evolution.algorithm.population
    pending = [late.genes[None] for late in evaluator.backlog.before(evolution.number)]
    guesses = state.snapshot.guesses.waiting
    guesses = guesses[unanswered(guesses, state, pending, space)]
    fittest, affordable = _fittest(evolution), chain.remaining
    rng = evolution.generators(evolution.number, "population")
    drawn = await offload(_sample, evolution, max(size - len(guesses) - len(fittest), 0), rng)
    name, chain.name = chain.name, "initial"
    newcomers = await chain.evaluate(np.concatenate([guesses, drawn]), guesses=len(guesses))
    left = _guesses_left(evolution, guesses, newcomers, affordable)
    population = fittest.join(newcomers)
    population = population.take(np.arange(max(size, len(population))) % len(population))
    # Without a barrier, workers can be free before there is anything to breed from.
    while not population.ranked.any() and evaluator.queue.unfinished and _may_draw(evolution):
        population = await chain.evaluate(await offload(space.sample, size, rng))
        population = population.join(*_late_results(evolution))
    chain.name = name
    population = population.best(size) if len(population) > size else population
    return replace(state.snapshot, population=population, guesses=left)


def taken_in(evolution: Evolution) -> Snapshot:
    """The end of a generation that cannot be bred as it was: its trials join the population.

    If later generations are on record too, the operators' state is too old to go on from.
    """
    snapshot, backlog = evolution.state.snapshot, evolution.evaluator.backlog
    space, objectives = evolution.problem.space, evolution.problem.objectives
    size = max(len(snapshot.population), evolution.algorithm.population)
    unfinished = evolution.evaluator.queue.unfinished
    genes = np.array([late.genes for key, late in backlog.rows.items() if key in unfinished])
    nothing = np.array([objectives.filled(np.nan)] * len(genes))
    pool = _fittest(evolution).join(
        *(batch.population() for batch in evolution.budget.spending().batches),
        Population(genes, nothing, np.zeros(len(genes))),
    )
    pool = pool.best(len(pool))
    if backlog.last_generation > evolution.number:
        counters = replace(snapshot.counters, abandoned=backlog.last_generation)
        snapshot = replace(snapshot.unlearned(), counters=counters)
    population = distinct(pool, space).join(pool).take(slice(min(size, len(pool))))
    return replace(snapshot, population=population)


def _fittest(evolution: Evolution) -> Population:
    """The population, or else the distinct solutions of the table, best first."""
    state = evolution.state
    if len(state.snapshot.population):
        return state.snapshot.population
    recorded = individuals(state.table.rows)
    return distinct(recorded.take(recorded.order[: recorded.ranked.sum()]), evolution.problem.space)


def _may_draw(evolution: Evolution) -> bool:
    return evolution.budget.chain.remaining > 0 and has_room(evolution)


def _late_results(evolution: Evolution) -> list[Population]:
    backlog, taken = evolution.evaluator.backlog, evolution.budget.chain.entries
    return [batch.population() for batch in backlog.finished(evolution.number, taken)]


def _sample(evolution: Evolution, count: int, rng: Generator) -> Genes:
    space = evolution.problem.space
    for operator in evolution.built_in.values() if count else ():
        if (genes := operator.first_sample(space, count, rng)) is not None:
            # Copies that only fill the population up would each be paid for under noise.
            is_free = evolution.state.cache.is_on
            return genes if is_free else genes[np.sort(np.unique(genes, True, axis=0)[1])]
    return space.sample(count, rng)


def _guesses_left(
    evolution: Evolution, guesses: Genes, newcomers: Population, affordable: int
) -> Guesses:
    """One that the run did not get to goes on waiting. One that failed may be given again."""
    scored = newcomers.take(slice(len(guesses)))
    answered = ~failed(scored)
    if evolution.problem.skip_infeasible:
        answered |= scored.violations > 0
    unreached = (np.arange(len(guesses)) >= affordable) | evolution.evaluator.cancellation.stopping
    tried = np.concatenate([evolution.state.snapshot.guesses.tried, guesses[answered]])
    return Guesses(guesses[unreached & ~answered], tried)
