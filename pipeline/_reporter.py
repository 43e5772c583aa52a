"""Passes a run on to all who watch it: the log, the checkpoint, the bar and the callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline._evaluation.task import awaited
from pipeline._evaluation.workers import offload
from pipeline._records.bookkeeping import Spending
from pipeline._records.history import Progress, Record, fields_of
from pipeline._records.progress import Show, status
from pipeline._records.result import Result
from pipeline._records.state import RunState
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop
from pipeline._storage.checkpoint_file import CheckpointFile
from pipeline._storage.events import log_failures, log_finish, log_generation
from pipeline._storage.log import Log, warn


@dataclass(eq=False)
class Reporter:
    problem: Problem
    stop: Stop
    state: RunState
    log: Log
    file: CheckpointFile | None
    show: Show | None
    on_generation: Callable[[Progress], Any] | None

    async def __call__(self, record: Record, spending: Spending, times: dict[str, float]) -> bool:
        """Report a generation. True if the user's callback says to stop."""
        snapshot, space = self.state.snapshot, self.problem.space
        seconds = snapshot.counters.seconds
        # The log comes before the checkpoint, so that a resumed run's log has no gap.
        if self.log.active:
            log_failures(self.log, spending, space)
            log_generation(self.log, record, snapshot.counters, times)
        if self.file and self.file.due:
            self._note(await offload(self._saved, self.file))
        if self.show:
            self.show(*status(record, seconds, self.stop))
        if self.on_generation is None:
            return False
        solution = space.decode(snapshot.best.genes)[0] if snapshot.has_best else None
        progress = Progress(**fields_of(record), solution=solution, seconds=seconds)
        answer = await awaited(self.on_generation(progress))
        return answer is True or answer is np.True_

    def finish(
        self, latest: RunState, unfinished: Spending, result: Result | None, **cause: Any
    ) -> None:
        """Complete the checkpoint and the log. Synchronous, so no cancellation can cut it short."""
        if self.file:
            self.save(self.file)
        log_failures(self.log, unfinished, self.problem.space)
        log_finish(self.log, latest.snapshot.counters, result, **cause)

    def save(self, file: CheckpointFile) -> None:
        self._note(self._saved(file))

    def _saved(self, file: CheckpointFile) -> OSError | None:
        if self.state.consistent and self.state.snapshot.counters.generation > file.generation:
            try:
                file.save(self.state)
            except OSError as error:
                return error
        return None

    def _note(self, error: OSError | None) -> None:
        if error is not None:
            self.log.write("checkpoint_failed", error=f"{type(error).__name__}: {error}")
            warn(f"the checkpoint could not be saved, so the last good one stays: {error}")
