"""Second opinions, for a fitness function whose scores vary."""

from dataclasses import replace

import numpy as np

from operators import Population
from pipeline._evaluation.branch import Branch
from pipeline._records.state import Snapshot

_SCORES = "noise.scores"
_WINDOW = 9


async def reevaluate(snapshot: Snapshot, elites: int, branch: Branch) -> Snapshot:
    """Score the elites and the champion afresh.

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
    scored = ~np.isnan(fresh.values[picks])
    order = np.arange(len(population))
    order[rows[scored]] = len(population) + picks[scored]
    population = population.join(fresh).take(order)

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
