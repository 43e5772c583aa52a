"""Enters a generation's evaluations into the run's state."""

import copy
import itertools
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from operators.engine import NOMINEES, Indices, Mask
from pipeline._records.cache import Entry
from pipeline._records.history import BRANCHES
from pipeline._records.judge import CONFIRMATION
from pipeline._records.measurement import Batch
from pipeline._records.state import Counters, RunState, Snapshot
from pipeline._records.table import Table


@dataclass(frozen=True, eq=False)
class Spending:
    """What one generation evaluated, each solution once, with the chain's batches first."""

    batches: list[Batch] = field(default_factory=list)
    entries: dict[bytes, Entry] = field(default_factory=dict)
    cache_hits: int = 0
    idle: bool = False
    """Whether it met no new solution."""


class Entered(NamedTuple):
    """A batch as it went into the table."""

    batch: Batch
    numbers: Indices
    improved: Mask


def enter(state: RunState, snapshot: Snapshot, spending: Spending, seconds: float) -> list[Entered]:
    """Move `state` on to `snapshot`, the outcome of a generation that ended at `seconds`."""
    state.snapshot, entered = _after(snapshot, state.table, spending, seconds)
    state.cache.add(spending.entries)
    values = state.table.rows["value"]
    if values.ndim > 1 and not state.snapshot.best.violations.any():
        front = state.snapshot.judge.leaders(state.table).values
        joined = sum(int(each.improved.sum()) for each in entered)
        state.hypervolume = state.hypervolume.after(front, joined, values)
    return entered


def provisional(
    state: RunState, spending: Spending, seconds: float
) -> tuple[RunState, list[Entered]]:
    """A copy with what an unfinished generation has evaluated: for reports, not to resume."""
    if not (spending.batches and state.consistent):
        return state, []
    table, generation = copy.copy(state.table), state.snapshot.counters.generation
    snapshot, entered = _after(state.snapshot, table, spending, seconds)
    snapshot = replace(snapshot, counters=replace(snapshot.counters, generation=generation))
    return replace(state, snapshot=snapshot, table=table), entered


def _after(
    snapshot: Snapshot, table: Table, spending: Spending, seconds: float
) -> tuple[Snapshot, list[Entered]]:
    before, best, entered = snapshot.counters, snapshot.best, []
    judge = snapshot.judge
    now: dict[str, Any] = {**vars(before), "generation": before.generation + 1, "seconds": seconds}
    for batch in spending.batches:
        numbers = _numbers(batch, now["next_number"])
        if len(table.presumed) and table.widen(max(map(len, batch.measured.constraints))):
            # The function has more constraints than the known points have values for.
            judge, best, _ = judge.reviewing(table, best, amended=False)
        write(table, batch, numbers)
        entered.append(Entered(batch, numbers, table.review()))
        judge, best, finder = judge.after(batch, bool(entered[-1].improved.any()), table, best)
        if finder == CONFIRMATION:
            finder = "assisted" if NOMINEES in snapshot.state else "canonical"
        if finder is not None:
            now |= {"improved_at": now["generation"], "best_branch": finder}
        if batch.count:
            now["next_number"] = max(now["next_number"], int(numbers.max()) + 1)
            now[batch.side] += batch.count
            now["failures"] += batch.failures
            now["retries"] += sum(batch.measured.retries)
    gained = now["improved_at"] > before.improved_at
    now["idle"] = before.idle + 1 if spending.idle and not gained else 0
    after = Snapshot(
        snapshot.population, best, judge, snapshot.guesses, snapshot.state, Counters(**now)
    )
    return _counting_failures(after, before, spending), entered


def _counting_failures(after: Snapshot, before: Counters, spending: Spending) -> Snapshot:
    counters = after.counters
    all_raised = counters.failures - before.failures == counters.evaluations - before.evaluations
    streak = 0
    if all_raised or not after.has_fitness:
        # A failure outside the constraints is the solution's fault rather than the function's.
        paid = [batch.population() for batch in spending.batches if batch.count]
        streak = before.failed_in_a_row + sum(int((~each.ranked).sum()) for each in paid)
    if streak == counters.failed_in_a_row:
        return after
    return replace(after, counters=replace(counters, failed_in_a_row=streak))


def _numbers(batch: Batch, first: int) -> Indices:
    if batch.numbers is not None:
        free = itertools.count(first)
        return np.array([next(free) if number is None else number for number in batch.numbers])
    return first + (np.arange(len(batch.keys)) if batch.places is None else np.array(batch.places))


def write(table: Table, batch: Batch, numbers: Indices) -> None:
    """Append the rows, which the table has yet to review."""
    measured = batch.measured
    widths = set(map(len, measured.constraints)) if any(measured.constraints) else {0}
    rows = table.extend(len(numbers), max(widths))
    rows["number"], rows["genes"], rows["seconds"] = numbers, batch.genes, measured.seconds
    rows["generation"], rows["branch"] = batch.generation, BRANCHES.index(batch.branch)
    rows["value"], rows["violation"] = measured.values, measured.violations
    for width in widths - {0}:
        alike = [row for row, each in enumerate(measured.constraints) if len(each) == width]
        rows["constraints"][alike, :width] = [measured.constraints[row] for row in alike]
    if any(measured.extras) or any(measured.errors):
        details = zip(numbers.tolist(), measured.extras, measured.errors, strict=True)
        table.details |= {n: (extras, error) for n, extras, error in details if extras or error}
