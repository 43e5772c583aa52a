"""Enters a generation's evaluations into the run's state."""

import copy
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline._records.cache import Entry
from pipeline._records.history import BRANCHES
from pipeline._records.measurement import Batch
from pipeline._records.state import Counters, RunState, Snapshot
from pipeline._records.table import Rows, Table


@dataclass(frozen=True, eq=False)
class Spending:
    """What one generation paid for, with the chain's batches first."""

    batches: list[Batch] = field(default_factory=list)
    entries: dict[bytes, Entry] = field(default_factory=dict)
    cache_hits: int = 0


def enter(state: RunState, snapshot: Snapshot, spending: Spending, noisy: bool, at: float) -> None:
    """Move `state` on to `snapshot`, the outcome of a generation that ended `at` seconds."""
    state.snapshot = _after(snapshot, state.table, spending, noisy, at)
    state.cache.add(spending.entries)


def provisional(state: RunState, spending: Spending, noisy: bool, at: float) -> RunState:
    """A copy with what an unfinished generation has evaluated: for reports, not to resume."""
    table = copy.copy(state.table)
    snapshot = _after(state.snapshot, table, spending, noisy, at)
    counters = replace(snapshot.counters, generation=max(state.snapshot.counters.generation, 0))
    return replace(state, snapshot=replace(snapshot, counters=counters), table=table)


def _after(
    snapshot: Snapshot, table: Table, spending: Spending, noisy: bool, seconds: float
) -> Snapshot:
    before, best = snapshot.counters, snapshot.best
    improved_at, best_branch = before.improved_at, before.best_branch
    spent = assisted = failures = retries = 0
    for batch in spending.batches:
        _write(table.extend(len(batch.keys)), batch, before.evaluations + spent)
        improved = table.review()
        # One lucky score does not make a best, so there the re-evaluations decide.
        if improved and not noisy:
            best, improved_at, best_branch = table.record, before.generation + 1, batch.branch
        spent += batch.count
        assisted += batch.count * (batch.branch == "assisted")
        failures += len(batch.keys) - batch.measured.errors.count(None)
        retries += sum(batch.measured.retries)
    counters = Counters(
        generation=before.generation + 1,
        canonical=before.canonical + spent - assisted,
        assisted=before.assisted + assisted,
        retries=before.retries + retries,
        failures=before.failures + failures,
        improved_at=improved_at,
        best_branch=best_branch,
        idle=0 if spent else before.idle + 1,
        failed_in_a_row=before.failed_in_a_row + spent if failures == spent or not len(best) else 0,
        seconds=seconds,
    )
    return Snapshot(snapshot.population, best, snapshot.state, counters)


def _write(rows: Rows, batch: Batch, first: int) -> None:
    measured = batch.measured
    rows["number"] = np.arange(len(rows)) if batch.places is None else batch.places
    rows["number"] += first
    rows["generation"], rows["branch"] = batch.generation, BRANCHES.index(batch.branch)
    rows["value"], rows["violation"] = measured.values, measured.violations
    rows["genes"], rows["seconds"] = batch.genes, measured.seconds
