"""Passes a run on to all who watch it: the log, the checkpoint, the bar and the callback."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import numpy as np

from pipeline._actors.evolution import Evolution
from pipeline._evaluation.task import awaited
from pipeline._evaluation.workers import offload
from pipeline._records.bookkeeping import Entered
from pipeline._records.history import Progress, Record, fields_of
from pipeline._records.progress import Show, status
from pipeline._records.result import Result, result_from
from pipeline._storage.checkpoint_file import CheckpointFile
from pipeline._storage.configuration import definition_of
from pipeline._storage.events import log_evaluations, log_finish, log_generation
from pipeline._storage.log import Log
from pipeline._warnings import warn

_SLOW_SECONDS = 0.002
"""Workers whose calls are quicker than this wait for the engine, with or without a barrier."""


@dataclass(eq=False)
class Reporter:
    evolution: Evolution
    log: Log
    file: CheckpointFile | None
    show: Show | None
    on_generation: Callable[[Progress], Any] | None
    _started: float = field(default_factory=monotonic)
    _seconds: float = 0.0
    _count: int = 0
    """Of the evaluations since this start."""

    async def __call__(self, record: Record, new: list[Entered], times: dict[str, float]) -> bool:
        """Report a generation. True if the user's callback says to stop."""
        snapshot, space = self.evolution.state.snapshot, self.evolution.problem.space
        seconds = snapshot.counters.seconds
        for batch, _, _ in new:
            self._seconds += sum(batch.measured.seconds)
            self._count += batch.count
        # The log comes before the checkpoint, so that a resumed run's log has no gap.
        if self.log.active:
            self._log_evaluations(new)
            log_generation(self.log, record, snapshot.counters, times)
        if self.file and self.file.due:
            self._note(await offload(self._save, self.file, False))
        if self.show:
            self.show(*status(record, seconds, self.evolution.stop))
        if self.on_generation is None:
            return False
        solution = space.decode(snapshot.best.genes)[0] if snapshot.has_best else None
        progress = Progress(**fields_of(record), solution=solution, seconds=seconds)
        answer = await awaited(self.on_generation(progress))
        return answer is True or answer is np.True_

    def finish(self, reason: str, error: str | None = None) -> Result | None:
        """Complete the checkpoint and the log. Synchronous, so no cancellation can cut it short."""
        self.evolution.budget.settle()
        latest, unfinished = self.evolution.latest()
        if self.file:
            self.save(self.file)
        problem = self.evolution.problem
        result = (
            result_from(latest, problem, reason, self._busy()) if latest.snapshot.has_best else None
        )
        if self.log.active:
            self._log_evaluations(unfinished)
            cause = {"reason": reason, "error": error, "definition": definition_of(problem)}
            log_finish(self.log, latest.snapshot.counters, result, **cause)
        return result

    def _busy(self) -> float | None:
        """The share of this start that the workers spent in calls, where a barrier may be why."""
        evaluator, elapsed = self.evolution.evaluator, monotonic() - self._started
        workers, slow = evaluator.settings.workers, self._seconds > _SLOW_SECONDS * self._count
        held = evaluator.settings.barrier and workers > 1 and slow
        return self._seconds / (workers * elapsed) if held else None

    @property
    def has_work_to_save(self) -> bool:
        return bool(self.evolution.state.history or self.evolution.unfinished())

    def save(self, file: CheckpointFile) -> bool:
        """Save a run that has ended. False if there was nothing to save, or that failed."""
        if not self.has_work_to_save:
            file.discard()
            return False
        error = self._save(file, last=True)
        self._note(error)
        return error is None

    def _log_evaluations(self, entered: list[Entered]) -> None:
        evolution = self.evolution
        log_evaluations(self.log, entered, evolution.problem, evolution.state.table.capacity)

    def _save(self, file: CheckpointFile, last: bool) -> OSError | None:
        try:
            file.save(self.evolution.state, self.evolution.unfinished, last)
        except OSError as error:
            return error
        return None

    def _note(self, error: OSError | None) -> None:
        if error is not None:
            self.log.write("checkpoint_failed", error=f"{type(error).__name__}: {error}")
            warn(f"the checkpoint could not be saved, so the last good one stays: {error}")
