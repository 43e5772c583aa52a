"""The actor that emits each generation, and learns from what the merge sends back."""

import math
from dataclasses import replace
from typing import Any

import anyio

from pipeline._actors.confirmation import confirm, withhold_reserve
from pipeline._actors.evolution import Evolution, Report
from pipeline._actors.messages import Generation, Inbox, Merged, Sender
from pipeline._actors.populations import ACTORS, first_population, next_generation
from pipeline._actors.stopping import await_stragglers, finish_calls, forgiven, stop_reason
from pipeline._evaluation.cancellation import Interrupted
from pipeline._records.bookkeeping import Entered, enter
from pipeline._records.history import Record
from pipeline._records.state import Snapshot
from pipeline._records.summary import gain_of, record_of


async def generations(
    evolution: Evolution, report: Report, inbox: Inbox[Merged], outbox: Sender[Generation]
) -> None:
    """Found a population, and then breed it until a limit is met or the callback says so."""
    _resume(evolution)
    told_to_stop = False
    if not evolution.state.history:
        withhold_reserve(evolution)
        snapshot = replace(evolution.state.snapshot, population=await first_population(evolution))
        told_to_stop = await report(*await _commit(evolution, snapshot), dict.fromkeys(ACTORS, 0.0))
    while not (reason := stop_reason(evolution) or ("callback" if told_to_stop else None)):
        withhold_reserve(evolution)
        generation, snapshot, restarted = await next_generation(evolution)
        outbox.send_nowait(generation)
        committed = await _conclude(evolution, snapshot, await inbox.receive(), restarted)
        told_to_stop = await report(*committed, generation.seconds)
    await finish_calls(evolution)
    evolution.stop_reason = reason


def _resume(evolution: Evolution) -> None:
    state, cancellation = evolution.state, evolution.evaluator.cancellation
    state.snapshot = forgiven(state.snapshot)
    cancellation.deadline = evolution.started + (evolution.stop.seconds or math.inf)
    cancellation.has_result = state.snapshot.has_best


async def _conclude(
    evolution: Evolution, snapshot: Snapshot, merged: Merged, restarted: bool
) -> tuple[Record, list[Entered]]:
    """Let the operators learn from a generation, and commit it."""
    await _require_whole(evolution)
    generation, assistance = merged.evaluated.generation, merged.assistance
    state, outcome = {**snapshot.state, **assistance.state}, merged.evaluated.outcome(assistance)
    for role, operator in evolution.built_in.items():
        if generation.offspring_count or role == "assisted":
            state.update(operator.learn(generation, outcome, merged.survivors))
    return await _commit(
        evolution,
        Snapshot(merged.survivors, snapshot.best, state, snapshot.counters),
        rounds=assistance.rounds,
        gain=gain_of(assistance, generation.population),
        restarted=restarted,
    )


async def _require_whole(evolution: Evolution) -> None:
    """A generation that an error or a cancellation cut short must never be committed."""
    cancellation = evolution.evaluator.cancellation
    if cancellation.interrupted:
        cancellation.raise_error()
        if cancellation.abandoned:
            await anyio.sleep_forever()  # until the cancellation arrives
        await finish_calls(evolution)
        raise Interrupted


async def _commit(
    evolution: Evolution, snapshot: Snapshot, **facts: Any
) -> tuple[Record, list[Entered]]:
    """Make a generation part of the run."""
    snapshot = await confirm(evolution, snapshot)
    await await_stragglers(evolution)
    await _require_whole(evolution)
    state, problem, spending = evolution.state, evolution.problem, evolution.budget.spending()
    before, state.consistent = state.snapshot.counters, False
    entered = enter(state, snapshot, spending, evolution.seconds, problem.noisy)
    record = record_of(state, before, problem, cache_hits=spending.cache_hits, **facts)
    state.history.append(record)
    evolution.evaluator.backlog.remove(spending.batches, record.generation)
    evolution.open_budget()
    state.consistent = True
    return record, entered
