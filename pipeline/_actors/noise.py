"""Second opinions, for a fitness function whose scores vary."""

from dataclasses import replace

import numpy as np

from operators import Population
from operators.engine import Indices
from pipeline._evaluation.branch import Branch
from pipeline._records.champion import Tally
from pipeline._records.state import Snapshot

_SCORES = "noise.scores"
_WINDOW = 9


async def reevaluate(snapshot: Snapshot, elites: int, branch: Branch) -> Snapshot:
    """Score the elites afresh, so that a lucky score does not keep one in its place."""
    if Tally.load(snapshot.state) is None:
        return await _as_in_format_1(snapshot, elites, branch)
    rows = snapshot.population.order[: max(elites, 1)]
    fresh = await branch.evaluate(snapshot.population.genes[rows])
    population = _rescored(snapshot.population, rows, fresh, np.arange(len(rows)))
    return replace(snapshot, population=population)


def _rescored(
    population: Population, rows: Indices, fresh: Population, picks: Indices
) -> Population:
    """With each of `rows` replaced by its pick of `fresh`, unless that has no score."""
    scored = ~np.isnan(fresh.values[picks])
    order = np.arange(len(population))
    order[rows[scored]] = len(population) + picks[scored]
    return population.join(fresh).take(order)


async def _as_in_format_1(snapshot: Snapshot, elites: int, branch: Branch) -> Snapshot:
    """A run that began under that format confirms nothing, and scores its champion here.

    The champion's fitness is the median of its latest fresh scores. The score that first made it
    an elite is left out, since that one was picked for being high. An elite whose fresh score is
    better takes the title.
    """
    population, champion, counters = snapshot.population, snapshot.best, snapshot.counters
    rows = population.order[: max(elites, 1)]
    is_champion = (population.genes[rows] == champion.genes).all(axis=1)
    fresh = await branch.evaluate(
        np.concatenate([champion.genes, population.genes[rows[~is_champion]]])
    )
    picks = np.where(is_champion, 0, (~is_champion).cumsum())
    population = _rescored(population, rows, fresh, picks)

    scores = snapshot.state.get(_SCORES, np.empty(0))
    if not np.isnan(fresh.values[0]):
        scores = np.append(scores, fresh.values[0])[-_WINDOW:]
        # The lower median is a score that the function did return.
        median = np.sort(scores)[[(len(scores) - 1) // 2]]
        champion = Population(fresh.genes[:1], median, fresh.violations[:1])
    challenger = fresh.take(slice(1, None)).best()
    if challenger.leads(champion):
        champion, scores = challenger, challenger.values
        counters = replace(counters, improved_at=counters.generation + 1, best_branch="canonical")
    return Snapshot(
        population, champion, state={**snapshot.state, _SCORES: scores}, counters=counters
    )
