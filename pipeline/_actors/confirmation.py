"""Takes the fresh scores that the run's judge asks for, after a generation's search."""

from dataclasses import replace

from operators import Population
from pipeline._actors.evolution import Evolution
from pipeline._records.cache import distinct
from pipeline._records.judge import CONFIRMATION
from pipeline._records.state import Snapshot


def withhold_reserve(evolution: Evolution) -> None:
    """Before a generation. A budget that was raised by less than the reserve is all searched."""
    reserve = evolution.state.snapshot.judge.reserve(evolution.stop.evaluations)
    if evolution.budget.chain.allowance > reserve:
        evolution.budget.withhold(reserve)


async def confirm(evolution: Evolution, snapshot: Snapshot) -> Snapshot:
    """The scores become the champion's as the generation is committed."""
    judge, budget, limit = snapshot.judge, evolution.budget, evolution.stop.evaluations
    reserve, chain = judge.reserve(limit), budget.chain
    if budget.release() < reserve:
        return snapshot
    spent = snapshot.counters.evaluations + chain.charged + budget.assisted.charged
    due = judge.scores_due(spent, limit, evolution.is_at_target(snapshot.best))
    is_last = reserve > 0 and chain.remaining <= reserve + due
    if not (due or is_last) or not chain.remaining:
        return snapshot

    fittest = distinct(snapshot.population.best(len(snapshot.population)), evolution.problem.space)
    contest = judge.contest(_evaluated(evolution), snapshot.best.join(fittest), snapshot.state)
    if is_last and len(racers := contest.race(chain.remaining)):
        scores = await chain.evaluate(racers)
        if not evolution.evaluator.queue.unfinished:
            contest.decide(scores)
    if not len(genes := contest.confirmations(chain.remaining if is_last else due)):
        return snapshot
    name, chain.name = chain.name, CONFIRMATION
    await chain.evaluate(genes)
    chain.name = name
    return replace(snapshot, judge=judge.awaiting(spent + len(genes)))


def _evaluated(evolution: Evolution) -> Population:
    """All that the run has evaluated, this generation included."""
    budget = evolution.budget
    # Not its spending, which in a resumed run also holds the scores that are yet to be asked for.
    batches = *budget.chain.batches, *budget.assisted.batches
    return evolution.state.table.observations().join(*(batch.population() for batch in batches))
