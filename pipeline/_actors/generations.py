"""The actor that emits each generation, and learns from what the merge sends back."""

import math
from dataclasses import replace
from typing import Any

import anyio
import numpy as np

from operators import Context
from operators.engine import Operator, Restart
from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Generation, Inbox, Merged, Sender
from pipeline._actors.noise import reevaluate
from pipeline._actors.stopping import forgiven, stop_reason
from pipeline._evaluation.workers import offload
from pipeline._records.bookkeeping import enter
from pipeline._records.state import Snapshot
from pipeline._records.summary import gain_of, record_of

ACTORS = ("selection", "crossover", "mutation", "evaluation", "assisted", "merge")
"""Those whose time a generation reports."""


async def generations(
    evolution: Evolution, inbox: Inbox[Merged], outbox: Sender[Generation]
) -> None:
    """Found a population, and then breed it until a limit is met or the callback says so."""
    _resume(evolution)
    told_to_stop = not evolution.state.history and await _found(evolution)
    while not (reason := stop_reason(evolution) or (told_to_stop and "callback")):
        snapshot, restarted = await _prepare(evolution)
        outbox.send_nowait(_generation(evolution, snapshot))
        told_to_stop = await _conclude(evolution, snapshot, await inbox.receive(), restarted)
    evolution.stop_reason = reason


def _resume(evolution: Evolution) -> None:
    state, cancellation = evolution.state, evolution.evaluator.cancellation
    state.snapshot = forgiven(state.snapshot)
    cancellation.deadline = evolution.started + (evolution.stop.seconds or math.inf)
    cancellation.has_result = state.snapshot.has_best


async def _found(evolution: Evolution) -> bool:
    """Evaluate the first population: the warm start, filled up at random."""
    size, initial = evolution.algorithm.population, evolution.initial
    branch, rng = evolution.open_branch("initial"), evolution.generators(0, "population")
    drawn = await offload(evolution.problem.space.sample, max(size - len(initial), 0), rng)
    population = await branch.evaluate(np.concatenate([initial, drawn]))
    if len(population) > size:
        population = population.best(size)
    await _require_whole(evolution)
    snapshot = replace(evolution.state.snapshot, population=population)
    return await _commit(evolution, snapshot, dict.fromkeys(ACTORS, 0.0))


async def _prepare(evolution: Evolution) -> tuple[Snapshot, bool]:
    """The snapshot to breed from, after any re-evaluations, and whether it has restarted."""
    snapshot, branch = evolution.state.snapshot, evolution.open_branch("canonical")
    noisy = evolution.problem.noisy and snapshot.has_best
    if noisy:
        snapshot = await reevaluate(snapshot, evolution.algorithm.elites, branch)
    restart = _restart(evolution, snapshot)
    if restart is None:
        return snapshot, False
    branch.name = "restart"
    population = await branch.evaluate(restart.genes)
    branch.name = "canonical"
    best = population.best() if not noisy and population.leads(snapshot.best) else snapshot.best
    return Snapshot(population, best, restart.state, snapshot.counters), True


def _restart(evolution: Evolution, snapshot: Snapshot) -> Restart | None:
    rule = evolution.algorithm.restarts
    if rule is None and snapshot.has_best:
        return None
    rng = evolution.generators(snapshot.counters.generation + 1, "restarts")
    if rule is None or not snapshot.has_best:
        # There is nothing to select by until some solution has a fitness.
        return Restart(evolution.problem.space.sample(len(snapshot.population), rng), {})
    return rule(Context(**_context(evolution, snapshot)), rng)


def _generation(evolution: Evolution, snapshot: Snapshot) -> Generation:
    assert evolution.branch is not None
    return Generation(
        **_context(evolution, snapshot),
        generators=evolution.generators,
        branch=evolution.branch,
        seconds=dict.fromkeys(ACTORS, 0.0),
    )


def _context(evolution: Evolution, snapshot: Snapshot) -> dict[str, Any]:
    return {
        "space": evolution.problem.space,
        "number": snapshot.counters.generation + 1,
        "population": snapshot.population,
        "best": snapshot.best if snapshot.has_best else snapshot.population.best(),
        "offspring_count": len(snapshot.population) - evolution.algorithm.elites,
        "state": snapshot.state,
        "noisy": evolution.problem.noisy,
        "budget": evolution.stop.evaluations,
        "canonical_evaluations": snapshot.counters.canonical,
        "assisted_evaluations": snapshot.counters.assisted,
    }


async def _conclude(
    evolution: Evolution, snapshot: Snapshot, merged: Merged, restarted: bool
) -> bool:
    """Let the operators learn from a generation, and commit it."""
    await _require_whole(evolution)
    generation, assistance = merged.evaluated.generation, merged.assistance
    state, outcome = {**snapshot.state, **assistance.state}, merged.evaluated.outcome(assistance)
    for operator in evolution.algorithm.operators().values():
        if isinstance(operator, Operator):
            state.update(operator.learn(generation, outcome, merged.survivors))
    best = snapshot.best if evolution.problem.noisy else evolution.state.snapshot.best
    return await _commit(
        evolution,
        Snapshot(merged.survivors, best, state, snapshot.counters),
        generation.seconds,
        rounds=assistance.rounds,
        gain=gain_of(assistance, generation.population),
        restarted=restarted,
    )


async def _require_whole(evolution: Evolution) -> None:
    """A generation that an error or a cancellation cut short must never be committed."""
    cancellation = evolution.evaluator.cancellation
    if cancellation.abandoned:
        cancellation.raise_error()
        await anyio.sleep_forever()  # until the cancellation arrives


async def _commit(
    evolution: Evolution, snapshot: Snapshot, seconds: dict[str, float], **facts: Any
) -> bool:
    """Make a generation part of the run, and report it. True if the callback says to stop."""
    state, problem, spending = evolution.state, evolution.problem, evolution.spending()
    before, state.consistent = state.snapshot.counters, False
    noisy = problem.noisy and state.snapshot.has_best
    enter(state, snapshot, spending, noisy, evolution.seconds)
    record = record_of(state.snapshot, before, problem, cache_hits=spending.cache_hits, **facts)
    state.history.append(record)
    evolution.branch, state.consistent = None, True
    return await evolution.report(record, spending, seconds)
