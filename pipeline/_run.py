"""One run from its arguments to its result."""

import functools
import os
import secrets
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import anyio

from operators.engine import require_callable, require_count, require_flag
from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Actors
from pipeline._actors.stopping import all_failed
from pipeline._actors.wiring import run_actors, wire
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.history import Progress
from pipeline._records.progress import progress_bar
from pipeline._records.result import Result, result_from
from pipeline._records.state import RunState
from pipeline._reporter import Reporter
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop, finite
from pipeline._settings.warm_start import encode_initial
from pipeline._storage.checkpoint_file import CheckpointFile
from pipeline._storage.configuration import configuration, identity
from pipeline._storage.log import Log, versions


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
        self._algorithm.check(space, self._actors.replaced())
        self._initial = encode_initial(self.initial, space)
        self._evaluation = self.evaluation or Evaluation()
        self._file = self._make_file()

    @functools.cached_property
    def _settings(self) -> dict[str, Any]:
        return configuration(
            self.problem, self._algorithm, self._stop, self._evaluation, vars(self._actors)
        )

    def _make_file(self) -> CheckpointFile | None:
        if self.checkpoint is None:
            if self.resume:
                raise ValueError("resume=True needs checkpoint=, the path to resume from")
            return None
        if not isinstance(self.checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, got {self.checkpoint!r}")
        path = Path(self.checkpoint).resolve()
        if isinstance(self.log, str | os.PathLike) and Path(self.log).resolve() == path:
            raise ValueError(f"log and checkpoint are both {self.log}; give each its own path")
        return CheckpointFile(path, identity(self._settings))

    async def execute(self) -> Result:
        async with AsyncExitStack() as stack:
            evolution, streams = self._open(stack), stack.enter_context(ExitStack())
            try:
                await run_actors(wire(evolution, self._actors, streams), evolution.evaluator)
                if not evolution.state.snapshot.has_best:
                    raise all_failed(evolution)
            except (anyio.get_cancelled_exc_class(), KeyboardInterrupt):
                self._finish(evolution, "cancelled")
                raise
            except BaseException as error:
                self._finish(evolution, "error", f"{type(error).__name__}: {error}")
                raise
            self._finish(evolution, str(evolution.stop_reason))
            return cast(Result, self.result)

    def _open(self, stack: AsyncExitStack) -> Evolution:
        evaluator, saved = Evaluator(self.problem, self._evaluation), None
        stack.push_async_callback(evaluator.workers.aclose)
        if self._file:
            stack.enter_context(self._file.claimed())
            saved = self._file.load(self.resume, self.seed, self.problem.space)
        # A drawn seed stays below 2**53, which every JSON reader keeps exact.
        seed = secrets.randbits(48) if self.seed is None else self.seed
        state = saved or RunState.fresh(seed, self.problem.space)
        log = Log(self.log, state.run_id)
        stack.callback(log.close)
        if log.active:
            log.write(
                "run_started",
                seed=state.seed,
                label=self.label,
                checkpoint=self.checkpoint and os.fspath(self.checkpoint),
                resumed_from=saved.snapshot.counters.generation if saved else None,
                configuration=self._settings,
                versions=versions(),
            )
        show = stack.enter_context(progress_bar()) if self.progress else None
        self._reporter = Reporter(
            self.problem, self._stop, state, log, self._file, show, self.on_generation
        )
        return Evolution(
            self.problem,
            self._algorithm,
            self._stop,
            self._initial,
            state,
            evaluator,
            self._reporter,
        )

    def _finish(self, evolution: Evolution, reason: str, error: str | None = None) -> None:
        latest = evolution.latest()
        if latest.snapshot.has_best:
            self.result = result_from(latest, self.problem, reason)
        self._reporter.finish(latest, evolution.spending(), self.result, reason=reason, error=error)

    def save_as(self, path: Path) -> bool:
        """Checkpoint a run that has ended. False if it had no whole generation to save."""
        file = CheckpointFile(path.resolve(), identity(self._settings))
        with file.claimed():
            self._reporter.save(file)
        return file.generation >= 0


_KINDS: dict[str, type] = {
    "algorithm": Algorithm,
    "stop": Stop,
    "evaluation": Evaluation,
    "actors": Actors,
    "label": str,
}
