"""One run from its arguments to its result, with everything that watches it."""

import functools
import os
import secrets
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import anyio
import numpy as np

from operators.engine import require_callable, require_count, require_flag
from pipeline._algorithm import Algorithm
from pipeline._evaluation.evaluator import Evaluator
from pipeline._evaluation.settings import Evaluation
from pipeline._evaluation.task import awaited
from pipeline._evolution import Evolution
from pipeline._history import Progress, Record, fields_of
from pipeline._messages import Actors
from pipeline._problem import Problem
from pipeline._progress import Show, progress_bar, status
from pipeline._result import Result
from pipeline._stop import Stop, finite
from pipeline._storage.checkpoint import Saved
from pipeline._storage.configuration import configuration, identity
from pipeline._storage.keeper import Keeper
from pipeline._storage.log import Log, versions, warn
from pipeline._warm_start import encode_initial
from pipeline._wiring import Graph


@dataclass(eq=False)
class Run:
    """The arguments of `run_ga`, and what it makes of them."""

    problem: Problem
    algorithm: Algorithm | None = None
    stop: Stop | None = None
    seed: int | None = None
    initial: Any = None
    evaluation: Evaluation | None = None
    actors: Actors | None = None
    on_generation: Callable[[Progress], Any] | None = None
    log: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    resume: bool = False
    progress: bool = False
    label: str | None = None
    result: Result | None = field(default=None, init=False)
    """The best so far, also after an error or a cancellation."""

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise TypeError(f"problem must be a Problem(fitness, space), got {self.problem!r}")
        for name, kind in _KINDS.items():
            value = getattr(self, name)
            if value is not None and not isinstance(value, kind):
                raise TypeError(f"{name} must be {kind.__name__} or None, got {value!r}")
        if self.seed is not None:
            require_count("seed", self.seed, minimum=0)
            self.seed = int(self.seed)
        if self.on_generation is not None:
            require_callable("on_generation", self.on_generation)
        require_flag("resume", self.resume)
        require_flag("progress", self.progress)
        space = self.problem.space
        self._algorithm = self.algorithm or Algorithm.default(space)
        self._stop, self._actors = finite(self.stop), self.actors or Actors()
        self._algorithm._check(space, self._actors._replaced())
        self._initial = encode_initial(self.initial, space)
        self._evaluation = self.evaluation or Evaluation()
        self._keeper = self._make_keeper()
        self._show: Show | None = None
        self._reason = ""

    @functools.cached_property
    def _settings(self) -> dict[str, Any]:
        return configuration(
            self.problem, self._algorithm, self._stop, self._evaluation, self._actors
        )

    def _make_keeper(self) -> Keeper | None:
        if self.checkpoint is None:
            if self.resume:
                raise ValueError("resume=True needs checkpoint=, the path to resume from")
            return None
        if not isinstance(self.checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, got {self.checkpoint!r}")
        path = Path(self.checkpoint).resolve()
        if isinstance(self.log, str | os.PathLike) and Path(self.log).resolve() == path:
            raise ValueError(f"log and checkpoint are both {self.log}; give each its own path")
        return Keeper(path, identity(self._settings))

    async def execute(self) -> Result:
        # Once glibc has freed a block this large, it keeps smaller ones rather than returning them
        # to the system, whose page faults otherwise take a third of a large generation's time.
        np.empty(30 << 20, dtype=np.uint8)
        async with AsyncExitStack() as stack:
            self._open(stack)
            try:
                await self._graph.run(self._drive)
                result = self._evolution.result(self._reason)
            except BaseException as error:
                cancelled = (anyio.get_cancelled_exc_class(), KeyboardInterrupt)
                if isinstance(error, cancelled):
                    self._finish("cancelled")
                else:
                    self._finish("error", f"{type(error).__name__}: {error}")
                raise
            self._finish(self._reason)
            return result

    def _open(self, stack: AsyncExitStack) -> None:
        self._evaluator = Evaluator(self.problem, self._evaluation)
        stack.push_async_callback(self._evaluator.aclose)
        saved = None
        if self._keeper:
            stack.enter_context(self._keeper.claimed())
            saved = self._keeper.load(self.resume, self.seed)
        # A drawn seed stays below 2**53, which every JSON reader keeps exact.
        seed = secrets.randbits(48) if self.seed is None else self.seed
        self._saved = saved or Saved.fresh(seed, self.problem.space)

        self._log = Log(self.log, self._saved.run_id)
        stack.callback(self._log.close)
        if self._log.active:
            self._log.write(
                "run_started",
                seed=self._saved.seed,
                label=self.label,
                checkpoint=self.checkpoint and os.fspath(self.checkpoint),
                resumed_from=saved.snapshot.tally.generation if saved else None,
                configuration=self._settings,
                versions=versions(),
            )
        if self.progress:
            self._show = stack.enter_context(progress_bar())
        self._graph = Graph(self._algorithm, self._actors, self._evaluator)
        self._evolution = Evolution(
            self._algorithm, self._stop, self._evaluator, self._graph, self._saved
        )

    async def _drive(self) -> None:
        evolution, told_to_stop = self._evolution, False
        if not evolution.history:
            told_to_stop = await self._report(await evolution.found(self._initial))
        while not (reason := evolution.stop_reason() or ("callback" if told_to_stop else None)):
            told_to_stop = await self._report(await evolution.advance())
        self._reason = reason

    async def _report(self, record: Record) -> bool:
        """Pass a generation on to all who watch. True if the user's callback says to stop."""
        snapshot = self._evolution.snapshot
        seconds = snapshot.tally.seconds
        # The log comes before the checkpoint, so that a resumed run's log has no gap.
        if self._log.active:
            self._log_failures(record.generation)
            times = {f"seconds_{name}": round(t, 7) for name, t in self._graph.seconds().items()}
            self._log.write(
                "generation",
                **fields_of(record),
                retries=snapshot.tally.retries,
                seconds=round(seconds, 6),
                **times,
            )
        if self._keeper and self._keeper.due:
            self._note_save(await self._evaluator.offload(self._save, self._keeper))
        if self._show:
            self._show(*status(record, seconds, self._stop))
        if self.on_generation is None:
            return False
        solution = self.problem.space.decode(snapshot.best.genes)[0] if snapshot.has_best else None
        progress = Progress(**fields_of(record), solution=solution, seconds=seconds)
        answer = await awaited(self.on_generation(progress))
        return answer is True or answer is np.True_

    def _log_failures(self, generation: int) -> None:
        for branch, genes, error in self._evolution.failures():
            self._log.write(
                "evaluation_failed",
                generation=generation,
                branch=branch,
                solution=self.problem.space.decode(genes[None])[0],
                error=f"{type(error).__name__}: {error}",
            )

    def _save(self, keeper: Keeper) -> OSError | None:
        evolution = self._evolution
        if evolution.consistent and evolution.snapshot.tally.generation > keeper.generation:
            try:
                keeper.save(replace(self._saved, snapshot=evolution.snapshot))
            except OSError as error:
                return error
        return None

    def save_as(self, path: Path) -> bool:
        """Checkpoint a run that has ended. False if it had no whole generation to save."""
        keeper = Keeper(path.resolve(), identity(self._settings))
        with keeper.claimed():
            self._note_save(self._save(keeper))
        return keeper.generation >= 0

    def _note_save(self, error: OSError | None) -> None:
        if error is not None:
            self._log.write("checkpoint_failed", error=f"{type(error).__name__}: {error}")
            warn(f"the checkpoint could not be saved, so the last good one stays: {error}")

    def _finish(self, reason: str, error: str | None = None) -> None:
        """Complete the checkpoint and the log. Synchronous, so no cancellation can cut it short."""
        if self._keeper:
            self._note_save(self._save(self._keeper))
        latest = self._evolution.latest()
        result = self.result = self._evolution.result(reason) if latest.has_best else None
        self._log_failures(len(self._evolution.history))
        self._log.write(
            "run_finished",
            reason=reason,
            error=error,
            best=result and result.best_fitness,
            solution=result and result.best,
            feasible=result is not None and result.feasible,
            generations=max(latest.tally.generation, 0),
            evaluations=latest.tally.evaluations,
            failures=latest.tally.failures,
            retries=latest.tally.retries,
            seconds=round(latest.tally.seconds, 6),
        )


_KINDS: dict[str, type] = {
    "algorithm": Algorithm,
    "stop": Stop,
    "evaluation": Evaluation,
    "actors": Actors,
    "label": str,
}
