"""Puts together the trials that no whole generation holds, from a checkpoint and its journal."""

from collections.abc import Hashable
from dataclasses import replace

from pipeline._records.measurement import Batch, own_key
from pipeline._records.state import RunState


def one_by_one(batches: list[Batch]) -> list[Batch]:
    """A batch for each trial, in its latest form and under a key that no other has."""
    trials: dict[Hashable, Batch] = {}
    for batch in batches:
        for row, key in enumerate(batch.keys):
            number = batch.numbers[row] if batch.numbers else None
            # A call that returns while a checkpoint is saved may be in it and in the journal.
            call = key, batch.measured.seconds[row]
            trials[call if number is None else number] = batch.take([row])
    keys, apart = set(), []
    for trial in trials.values():
        apart.append(replace(trial, keys=[own_key()]) if trial.keys[0] in keys else trial)
        keys.add(trial.keys[0])
    return apart


def next_number(state: RunState, unfinished: list[Batch]) -> int:
    """The first that no trial has had."""
    batches = *unfinished, *state.voided
    numbers = [n for batch in batches for n in batch.numbers or () if n is not None]
    return max(state.snapshot.counters.next_number, max(numbers, default=-1) + 1)
