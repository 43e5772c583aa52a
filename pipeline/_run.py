"""Puts one run together from its arguments, and takes it to its result."""

import os
import secrets
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path
from typing import Any, cast

import anyio

from operators.engine import first_recipe
from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Actors
from pipeline._actors.stopping import all_failed
from pipeline._actors.wiring import run_actors, wire
from pipeline._arguments import Arguments
from pipeline._evaluation.cancellation import Cancellation, Interrupted
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.cache import keys_of
from pipeline._records.errors import attach
from pipeline._records.progress import progress_bar
from pipeline._records.result import Result
from pipeline._records.state import RunState
from pipeline._reporter import Reporter
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.defaults import as_saved
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.known import read_known
from pipeline._settings.stop import finite
from pipeline._settings.warm_start import encode_initial
from pipeline._storage.checkpoint_file import CheckpointFile
from pipeline._storage.configuration import configuration, first_difference, identity
from pipeline._storage.definition import Definition
from pipeline._storage.describe import describe
from pipeline._storage.log import Log, versions
from pipeline._warnings import warn


class Run:
    def __init__(self, arguments: Arguments, may_save_later: bool = False) -> None:
        self.arguments, problem = arguments, arguments.problem
        self.evaluation = arguments.evaluation or Evaluation()
        self._stop, self._actors = finite(arguments.stop), arguments.actors or Actors()
        self._algorithm = arguments.algorithm or Algorithm.default(problem.space)
        self._algorithm.check(problem, self._actors.replaced())
        self._initial = encode_initial(arguments.initial, problem.space)
        self._known = read_known(arguments.known, problem)
        self._definition = Definition(problem) if arguments.checkpoint or may_save_later else None
        self.cancellation = Cancellation()
        self.result: Result | None = None
        """The best so far, also after an error or a cancellation."""
        self._reporter: Reporter | None = None

    async def execute(self) -> Result:
        async with AsyncExitStack() as stack:
            self._reporter = reporter = self._open(stack)
            evolution, streams = reporter.evolution, stack.enter_context(ExitStack())
            try:
                await run_actors(wire(evolution, reporter, streams), evolution.evaluator)
                snapshot = evolution.latest()[0].snapshot
                failed = snapshot.counters.failed_in_a_row and not snapshot.has_fitness
                if failed or not snapshot.has_best:
                    raise all_failed(evolution)
            except (anyio.get_cancelled_exc_class(), KeyboardInterrupt, Interrupted) as error:
                self.result = reporter.finish("cancelled")
                attach(error, self.result)
                raise
            except BaseException as error:
                self.result = reporter.finish("error", f"{type(error).__name__}: {error}")
                attach(error, self.result)
                raise
            self.result = reporter.finish(str(evolution.stop_reason))
            return cast(Result, self.result)

    def _open(self, stack: AsyncExitStack) -> Reporter:
        given, problem = self.arguments, self.arguments.problem
        evaluator = Evaluator(problem, self.evaluation, self.cancellation)
        stack.push_async_callback(evaluator.workers.aclose)
        # A drawn seed stays below 2**53, which every JSON reader keeps exact.
        seed = secrets.randbits(48) if given.seed is None else given.seed
        state, file = RunState.fresh(seed, problem.space), None
        if given.checkpoint is not None:
            file = self._file(Path(given.checkpoint))
            stack.enter_context(file.claimed(given.resume))
            state = self._load(file, state, evaluator)
        log = Log(given.log, state.run_id)
        stack.callback(log.close)
        if log.active:
            generation = state.snapshot.counters.generation
            log.write(
                "run_started",
                seed=state.seed,
                label=given.label,
                checkpoint=given.checkpoint and os.fspath(given.checkpoint),
                resumed_from=generation if file and file.header else None,
                configuration=self._configuration(),
                versions=versions(),
            )
        setup = problem, self._algorithm, self._actors, self._stop, self._initial, self._known
        evolution = Evolution(*setup, state, evaluator)
        if file and not file.header:
            # The journal's entries can be used only with the seed.
            file.save(state, list, last=False)
        show = stack.enter_context(progress_bar()) if given.progress else None
        return Reporter(evolution, log, file, show, given.on_generation)

    def _file(self, path: Path) -> CheckpointFile:
        return CheckpointFile(
            path.resolve(), self._definition or Definition(self.arguments.problem)
        )

    def _load(self, file: CheckpointFile, fresh: RunState, evaluator: Evaluator) -> RunState:
        problem = self.arguments.problem
        if file.header:
            self._algorithm = self._saved_algorithm(file.header["identity"]["algorithm"])
        state, unfinished = file.load(fresh, problem, self._facts(), self.arguments.seed)
        evaluator.backlog.recover(unfinished)
        evaluator.outcomes.journal = file.journal
        if state.history and self._known.points:
            seen = set(keys_of(problem.space, state.table.rows["genes"].copy()))
            seen |= state.cache.entries.keys() | evaluator.backlog.rows.keys()
            if new := sum(key not in seen for key in keys_of(problem.space, self._known.genes)):
                warn(f"known= counts only on a run's first start, so {new:,} points are left out")
        return state

    def _saved_algorithm(self, saved: dict[str, Any]) -> Algorithm:
        """A run that was saved under an earlier default goes on under that default."""
        space = self.arguments.problem.space

        def was_saved(role: str, operator: object) -> bool:
            return first_difference(saved.get(role), describe(operator)) is None

        return as_saved(self._algorithm, Algorithm.default(space), [first_recipe(space)], was_saved)

    def _configuration(self) -> dict[str, Any]:
        evaluation = self.arguments.evaluation or self.evaluation
        problem, actors = self.arguments.problem, vars(self._actors)
        return configuration(problem, self._algorithm, self._stop, evaluation, actors)

    def _facts(self) -> dict[str, Any]:
        return {"identity": identity(self._configuration())}

    @property
    def has_begun(self) -> bool:
        return self._reporter is not None

    def save_as(self, path: Path) -> bool:
        """Checkpoint a run that has ended. False if it had evaluated nothing."""
        if self._reporter is None or not self._reporter.has_work_to_save:
            return False
        file, evolution = self._file(path), self._reporter.evolution
        with file.claimed(resume=False):
            file.load(evolution.state, evolution.problem, self._facts(), None)
            return self._reporter.save(file)
