"""Why a run ends."""

import math
from dataclasses import replace

from pipeline._actors.evolution import Evolution
from pipeline._records.state import Snapshot
from pipeline._settings.program import FIRST_CALLS
from pipeline._storage.digests import parts_of

MAX_IDLE = 1_000
"""Generations without a new solution after which the reachable space counts as used up."""

MAX_SKIPPED = 100
"""The same, while every solution so far has been skipped and none comes any closer."""

MAX_FAILED = 200
"""Failed evaluations in a row after which the function, not the solutions, is to blame."""


def stop_reason(evolution: Evolution) -> str | None:
    """The limit that the run has met, if any. Raises if nothing but failures comes back."""
    stop, snapshot = evolution.stop, evolution.state.snapshot
    counters = snapshot.counters
    if _program_is_broken(evolution):
        raise all_failed(evolution)
    is_at_target = evolution.is_at_target(snapshot.best) and not _may_reveal_constraints(evolution)
    if is_at_target and snapshot.judge.is_sure(stop.evaluations):
        return "target"
    for reason, limit, count in (
        ("evaluations", stop.evaluations, counters.evaluations),
        ("generations", stop.generations, counters.generation),
        ("seconds", stop.seconds, evolution.seconds),
        ("stagnation", stop.stagnation, _stagnation(snapshot)),
    ):
        if limit is not None and count >= limit:
            return reason
    hopeless = not counters.evaluations and counters.idle >= MAX_SKIPPED
    stuck = (hopeless or counters.idle >= MAX_IDLE) and stop.generations is None
    # A `Search` draws solutions at random when it is stuck.
    stuck &= hopeless or not evolution.evaluator.by_hand
    if stuck or len(evolution.state.cache.entries) >= evolution.cardinality:
        return "exhausted"
    raised = evolution.evaluator.outcomes.last_error is not None
    if counters.failed_in_a_row >= MAX_FAILED and (raised or not snapshot.has_fitness):
        raise all_failed(evolution)
    return "callback" if evolution.evaluator.cancellation.told_to_stop else None


def _program_is_broken(evolution: Evolution) -> bool:
    now, first = evolution.state.snapshot.counters, evolution.first_counters
    calls, failures = now.evaluations - first.evaluations, now.failures - first.failures
    has_raised = evolution.evaluator.outcomes.last_error is not None
    return evolution.problem.runs_a_program and has_raised and failures == calls >= FIRST_CALLS


def _may_reveal_constraints(evolution: Evolution) -> bool:
    """Whether the function, not yet called, may show that a known best is not surely feasible."""
    state, table = evolution.state, evolution.state.table
    if (
        state.snapshot.counters.evaluations
        or table.rows["number"][table.leaders[0]] not in table.presumed
    ):
        return False
    return any(name.endswith("'s Score") for name in parts_of("fitness", evolution.problem.fitness))


def _stagnation(snapshot: Snapshot) -> int:
    counters = snapshot.counters
    last_look = snapshot.judge.last_look(counters.generation, counters.evaluations)
    return (counters.generation if counters.idle else last_look) - counters.improved_at


def all_failed(evolution: Evolution) -> Exception:
    count = evolution.state.snapshot.counters.failed_in_a_row
    error = evolution.evaluator.outcomes.last_error
    if not count:
        return ValueError("no solution had finite constraints, so there is no best; check them")
    if error is None:
        return ValueError(
            f"the fitness function gave NaN or failed for all {count} solutions tried, so "
            "there is no best; check the function and the bounds"
        )
    error.add_note(f"the run stopped because the last {count} evaluations all failed")
    return error


def forgiven(snapshot: Snapshot) -> Snapshot:
    """Whoever resumes after `all_failed` has presumably mended the function."""
    if snapshot.counters.failed_in_a_row < MAX_FAILED:
        return snapshot
    return replace(snapshot, counters=replace(snapshot.counters, failed_in_a_row=0))


def has_room(evolution: Evolution) -> bool:
    """Whether the budget, the space and the clock allow a solution beyond those under way."""
    evaluator = evolution.evaluator
    open_ = evaluator.queue.open_count()
    unseen = evolution.cardinality - len(evolution.state.cache.entries)
    room = min(evaluator.budget_left, unseen if evolution.state.cache.is_on else math.inf)
    return open_ < room and not evaluator.cancellation.stopping


async def await_stragglers(evolution: Evolution) -> None:
    """Without a barrier, the last generation still waits for every call, so that it holds them."""
    queue, counters = evolution.evaluator.queue, evolution.state.snapshot.counters
    last = counters.generation + 1 == evolution.stop.generations
    if queue.unfinished and (last or not has_room(evolution)):
        await queue.wait(list(queue.unfinished), wants_all=True)
    elif evolution.evaluator.by_hand and counters.idle:
        # Nothing new was bred, so only a `Search` that is asked for more should try again.
        await queue.wait([], wants_all=False, pause=True)


async def finish_calls(evolution: Evolution) -> None:
    """After any other stop, the calls under way are paid for already."""
    queue = evolution.evaluator.queue
    if not evolution.evaluator.by_hand:
        queue.withdraw()
        await queue.wait(list(queue.unfinished), wants_all=True)
        evolution.evaluator.cancellation.raise_error()
