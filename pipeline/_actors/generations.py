"""The actor that emits each generation, and learns from what the merge sends back."""

from dataclasses import replace
from typing import Any

import anyio

from pipeline._actors.confirmation import confirm, withhold_reserve
from pipeline._actors.evolution import Evolution, Report
from pipeline._actors.founding import founded, needs_founding, taken_in
from pipeline._actors.messages import Generation, Inbox, Merged, Sender
from pipeline._actors.populations import ACTORS, next_generation, with_late
from pipeline._actors.steps import turn_of
from pipeline._actors.stopping import await_stragglers, finish_calls, forgiven, stop_reason
from pipeline._evaluation.cancellation import Interrupted
from pipeline._records.bookkeeping import enter
from pipeline._records.revision import forget_doubted
from pipeline._records.state import Snapshot
from pipeline._records.summary import gain_of, record_of


async def generations(
    evolution: Evolution, report: Report, inbox: Inbox[Merged], outbox: Sender[Generation]
) -> None:
    """Make one generation after another, until a limit is met or a callback says so."""
    state, backlog = evolution.state, evolution.evaluator.backlog
    state.snapshot = forgiven(state.snapshot)
    evolution.begin()
    while not (reason := stop_reason(evolution) if state.history else None):
        abandoned = evolution.number <= min(
            state.snapshot.counters.abandoned, backlog.last_generation
        )
        if not abandoned:
            await _advance(evolution, report, inbox, outbox)
        if abandoned or backlog.departed:
            await _commit(evolution, report, taken_in(evolution))
    await finish_calls(evolution)
    evolution.stop_reason = reason


async def _advance(
    evolution: Evolution, report: Report, inbox: Inbox[Merged], outbox: Sender[Generation]
) -> None:
    """Found or breed one generation, and commit it unless it has departed from the record."""
    snapshot, backlog = evolution.state.snapshot, evolution.evaluator.backlog
    withhold_reserve(evolution)
    if needs_founding(evolution):
        snapshot = await founded(evolution)
        if backlog.departed:
            return
        # A population that cost nothing is no generation, unless it is the first.
        if evolution.budget.chain.charged or not evolution.number:
            await _commit(evolution, report, await confirm(evolution, snapshot))
            return
    generation, snapshot, restarted = await next_generation(evolution, snapshot)
    outbox.send_nowait(generation)
    merged = await inbox.receive()
    await _require_whole(evolution)
    if not backlog.departed:
        await _commit(
            evolution,
            report,
            await confirm(evolution, _learned(evolution, snapshot, merged)),
            generation.seconds,
            rounds=merged.assistance.rounds,
            gain=gain_of(merged.assistance, generation.population),
            restarted=restarted,
        )


def _learned(evolution: Evolution, snapshot: Snapshot, merged: Merged) -> Snapshot:
    """With the survivors, and what the operators make of this generation."""
    generation, assistance = merged.evaluated.generation, merged.assistance
    state, outcome = {**snapshot.state, **assistance.state}, merged.evaluated.outcome(assistance)
    for role, operator in evolution.built_in.items():
        if generation.offspring_count or role == "assisted":
            with turn_of(operator):
                state.update(operator.learn(generation, outcome, merged.survivors))
    return replace(snapshot, population=merged.survivors, state=state)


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
    evolution: Evolution,
    report: Report,
    snapshot: Snapshot,
    seconds: dict[str, float] | None = None,
    **facts: Any,
) -> None:
    """Make a generation part of the run, and report it with each actor's `seconds`."""
    await await_stragglers(evolution)
    await _require_whole(evolution)
    state, problem, spending = evolution.state, evolution.problem, evolution.budget.spending()
    before, state.consistent = state.snapshot.counters, False
    width = state.table.width
    entered = enter(state, snapshot, spending, evolution.seconds)
    record = record_of(state, before, problem, cache_hits=spending.cache_hits, **facts)
    state.history.append(record)
    evolution.evaluator.backlog.remove(spending.batches, record.generation)
    evolution.open_budget()
    if not evolution.evaluator.settings.barrier:
        state.snapshot = with_late(state.snapshot, evolution.budget.chain)
    if state.table.width > width and state.table.doubted.any():
        # The search took those known points for feasible.
        forget_doubted(state.cache, state.table, problem.space)
        state.snapshot = state.snapshot.unlearned()
    state.consistent = True
    await report(record, entered, seconds or dict.fromkeys(ACTORS, 0.0))
