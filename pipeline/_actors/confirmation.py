"""Now and then, and at the end of the budget, a noisy run chooses its best and scores it afresh."""

import math
from dataclasses import replace

import numpy as np

from operators import Population
from operators.engine import NOMINEES, Floats, Genes, noise_of, usable
from pipeline._actors.evolution import Evolution
from pipeline._evaluation.workers import offload
from pipeline._records.cache import distinct
from pipeline._records.champion import CONFIRMATION, Tally, lower_median
from pipeline._records.state import Snapshot

_LEAST_INTERVAL = 24
_GROWTH = 0.1
"""The share of a run's evaluations that its champion may be out of date."""
_SHARE = 0.05
_MAX_SCORES = 30
_SCORES_FOR_TARGET = 8
_CONTENDERS = 5
_MAX_RACERS = 4
_LATEST = 2_000
_MARGIN = 2.5
"""In standard errors: the lead with which a rival displaces what the search believes best."""


def reserve_of(evolution: Evolution) -> int:
    """The evaluations that are kept for the last choice and its confirmation."""
    budget = evolution.stop.evaluations
    return 0 if budget is None else min(max(round(math.sqrt(budget) / 2), 2), budget // 2)


def scores_for_target(evolution: Evolution) -> int:
    """How many fresh scores it takes to reach `Stop.target`."""
    return min(_SCORES_FOR_TARGET, reserve_of(evolution) or _SCORES_FOR_TARGET)


def withhold_reserve(evolution: Evolution) -> None:
    """Before a generation. A budget that was raised by less than the reserve is all searched."""
    budget = evolution.budget
    if evolution.problem.noisy and budget.chain.allowance > reserve_of(evolution):
        budget.withhold(reserve_of(evolution))


async def confirm(evolution: Evolution, snapshot: Snapshot) -> Snapshot:
    """After a generation's search. The scores become the champion's as they are committed."""
    if (tally := Tally.load(snapshot.state)) is None:
        return snapshot
    budget, reserve = evolution.budget, reserve_of(evolution)
    reserved, chain = budget.release(), budget.chain
    spent = snapshot.counters.evaluations + chain.charged + budget.assisted.charged
    count = _scores_due(evolution, snapshot, tally, spent)
    last = reserved and chain.remaining <= reserve + count
    if (last or count) and (reserved or not reserve) and chain.remaining:
        evaluated = _evaluated(evolution)
        believed = snapshot.state.get(NOMINEES, evaluated.genes[:0])
        choices = np.concatenate([believed, _shortlist(evaluated, snapshot, evolution, believed)])
        if last and len(choices) > 1:
            choices = await _race(choices, bool(len(believed)), evaluated, evolution)
        count = chain.remaining if last else count
        if len(choices):
            name, chain.name = chain.name, CONFIRMATION
            await chain.evaluate(np.repeat(choices[:1], count, axis=0))
            chain.name, tally = name, replace(tally, spent=spent + count)
    return replace(snapshot, state={**snapshot.state, **tally.entries()})


def _scores_due(evolution: Evolution, snapshot: Snapshot, tally: Tally, spent: int) -> int:
    target, sign = evolution.stop.target, evolution.problem.objectives.signs[0]
    best, since = snapshot.best, spent - tally.spent
    if target is not None and ((best.values >= target * sign) & (best.violations == 0)).any():
        return scores_for_target(evolution)
    if tally.spent and since < max(_LEAST_INTERVAL, _GROWTH * spent):
        return 0
    return min(max(round(_SHARE * since), 2), _MAX_SCORES)


def _evaluated(evolution: Evolution) -> Population:
    """All that the run has evaluated, this generation included."""
    budget = evolution.budget
    # Not its spending, which in a resumed run also holds the scores that are yet to be asked for.
    batches = *budget.chain.batches, *budget.assisted.batches
    return evolution.state.table.observations().join(*(batch.population() for batch in batches))


def _shortlist(
    evaluated: Population, snapshot: Snapshot, evolution: Evolution, believed: Genes
) -> Genes:
    """The champion and the fittest, ordered by a cautious estimate from all their scores."""
    space, noise = evolution.problem.space, noise_of(evaluated.take(slice(-_LATEST, None)))
    contenders = snapshot.best
    for group in (snapshot.population, evaluated):
        fittest = distinct(group.best(_CONTENDERS * _MAX_SCORES), space)
        contenders = contenders.join(fittest.take(slice(_CONTENDERS)))
    genes = distinct(contenders, space).genes
    genes = genes[~(genes[:, None] == believed).all(axis=2).any(axis=1)]
    estimates, counts = _medians(genes, evaluated)
    cautious = replace(estimates, values=estimates.values - 2 * noise / np.sqrt(counts))
    scored = cautious.take(~np.isnan(cautious.values))
    return scored.best(len(scored)).genes


def _medians(genes: Genes, evaluated: Population) -> tuple[Population, Floats]:
    """For each row, the median of its scores, and how many it has, or 1."""
    values, violations = np.full(len(genes), np.nan), np.zeros(len(genes))
    counts = np.ones(len(genes))
    for row, own in enumerate(genes):
        scores = evaluated.take((evaluated.genes == own).all(axis=1) & ~np.isnan(evaluated.values))
        if len(scores):
            # Of two scores the lower counts, in case the other is a stroke of luck.
            pair = len(scores) == 2 or not np.isfinite(scores.values).all()
            values[row] = lower_median(scores.values) if pair else np.median(scores.values)
            violations[row], counts[row] = lower_median(scores.violations), len(scores)
    return Population(genes, values, violations), counts


async def _race(
    choices: Genes, believed: bool, evaluated: Population, evolution: Evolution
) -> Genes:
    """The choices, best first, after up to half of the evaluations left are spent on them."""
    chain = evolution.budget.chain
    spare = chain.remaining // 2
    racers = choices[: min(2 if believed else _MAX_RACERS, spare // 2)]
    all_sound = len(usable(evaluated)) == len(evaluated) and not evaluated.violations.any()
    if len(racers) > 1:
        repeats = spare // len(racers) // (1 + believed)
    elif believed and spare and not all_sound:
        racers, repeats = choices[:1], 1
    else:
        return choices
    racers = await offload(evolution.evaluator.repaired, racers)
    scores = await chain.evaluate(np.repeat(racers, repeats, axis=0))
    if evolution.evaluator.queue.unfinished:
        return choices
    estimates, _ = _medians(racers, scores)
    if believed:
        least = usable(evaluated.join(scores)).values.min(initial=math.inf)
        if estimates.violations[0] or not estimates.values[0] >= least:
            return choices[1:]
        noise = noise_of(evaluated.take(slice(-_LATEST, None)).join(scores))
        lead = _MARGIN * noise * math.sqrt(2 / repeats) * (np.arange(len(racers)) == 0)
        estimates = replace(estimates, values=estimates.values + lead)
    return estimates.best(len(racers)).genes
