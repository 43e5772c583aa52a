"""Puts one run together from its arguments, and takes it to its result."""

import os
import secrets
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path
from typing import Any, cast

import anyio

from pipeline._actors.evolution import Evolution
from pipeline._actors.messages import Actors
from pipeline._actors.stopping import all_failed
from pipeline._actors.wiring import run_actors, wire
from pipeline._arguments import Arguments
from pipeline._evaluation.by_hand import is_asked, untold_of
from pipeline._evaluation.cancellation import Cancellation, Interrupted
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.cache import keys_of
from pipeline._records.errors import attach
from pipeline._records.measurement import Batch
from pipeline._records.progress import progress_bar
from pipeline._records.result import Result
from pipeline._records.state import RunState
from pipeline._reporter import Reporter
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.defaults import as_saved, batch_for, fitted
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.known import read_known
from pipeline._settings.stop import Stop, finite
from pipeline._settings.warm_start import encode_initial
from pipeline._storage.checkpoint_file import CheckpointFile
from pipeline._storage.configuration import configuration, first_difference, identity
from pipeline._storage.definition import Definition
from pipeline._storage.describe import describe
from pipeline._storage.log import Log, versions
from pipeline._warnings import warn


class Run:
    by_hand = False

    def __init__(self, arguments: Arguments, may_save_later: bool = False) -> None:
        self.arguments, problem = arguments, arguments.problem
        self.evaluation = arguments.evaluation or Evaluation()
        self._stop = (arguments.stop or Stop()) if self.by_hand else finite(arguments.stop)
        self._actors, self._batch = arguments.actors or Actors(), batch_for(self.evaluation)
        self._algorithm = fitted(arguments.algorithm, problem, self._batch)
        self._algorithm.check(problem, self._actors.replaced())
        self._initial = encode_initial(arguments.initial, problem)
        self._known = read_known(arguments.known, problem)
        saves = arguments.checkpoint is not None or may_save_later
        self._definition = Definition(problem, self.by_hand) if saves else None
        self.cancellation = Cancellation()
        self.result: Result | None = None
        """The best so far, also after an error or a cancellation."""
        self._reporter: Reporter | None = None

    async def execute(self) -> Result:
        async with AsyncExitStack() as stack:
            self._reporter = reporter = self._open(stack)
            try:
                reason = await self._evolve(reporter, stack.enter_context(ExitStack()))
            except (anyio.get_cancelled_exc_class(), KeyboardInterrupt, Interrupted) as error:
                self.result = reporter.finish("cancelled")
                attach(error, self.result)
                raise
            except BaseException as error:
                self.result = reporter.finish("error", f"{type(error).__name__}: {error}")
                attach(error, self.result)
                raise
            self.result = reporter.finish(reason)
            return cast(Result, self.result)

    async def _evolve(self, reporter: Reporter, streams: ExitStack) -> str:
        """Run the actors, and say why they stopped."""
        evolution = reporter.evolution
        await run_actors(wire(evolution, reporter, streams), evolution.evaluator)
        snapshot = evolution.state.snapshot
        only_failures = snapshot.counters.failed_in_a_row and not snapshot.has_fitness
        if only_failures or not snapshot.has_best:
            raise all_failed(evolution)
        return str(evolution.stop_reason)

    def _recover(self, evaluator: Evaluator, state: RunState, unfinished: list[Batch]) -> None:
        if untold := len(untold_of(unfinished)):
            raise ValueError(
                f"the checkpoint {self.arguments.checkpoint} is of a Search that still waits to be "
                f"told {untold} of its trials; resume it with Search and tell them first"
            )
        evaluator.backlog.recover([batch for batch in unfinished if not is_asked(batch)])

    def _open(self, stack: AsyncExitStack) -> Reporter:
        given, problem = self.arguments, self.arguments.problem
        evaluator = Evaluator(problem, self.evaluation, self.cancellation, self.by_hand)
        stack.push_async_callback(evaluator.workers.aclose)
        # A drawn seed stays below 2**53, which every JSON reader keeps exact.
        seed = secrets.randbits(48) if given.seed is None else given.seed
        state, file = RunState.fresh(seed, problem), None
        if given.checkpoint is not None and self._definition:
            file = CheckpointFile(Path(given.checkpoint).resolve(), self._definition)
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

    def _load(self, file: CheckpointFile, fresh: RunState, evaluator: Evaluator) -> RunState:
        problem = self.arguments.problem
        if file.header:
            self._batch = file.header.get("batch")
            self._algorithm = self._saved_algorithm(file.header["identity"]["algorithm"])
        state, unfinished = file.load(fresh, problem, self._facts(), self.arguments.seed)
        self._recover(evaluator, state, unfinished)
        evaluator.outcomes.journal = file.journal
        if state.history and self._known.points:
            seen = set(keys_of(problem.space, state.table.rows["genes"].copy()))
            seen |= state.cache.entries.keys() | evaluator.backlog.rows.keys()
            if new := sum(key not in seen for key in keys_of(problem.space, self._known.genes)):
                warn(f"known= counts only on a run's first start, so {new:,} points are left out")
        return state

    def _saved_algorithm(self, saved: dict[str, Any]) -> Algorithm:
        """A run that was saved under an earlier default goes on under that default."""

        def was_saved(role: str, operator: object) -> bool:
            return first_difference(saved.get(role), describe(operator)) is None

        return as_saved(self.arguments.algorithm, self.arguments.problem, self._batch, was_saved)

    def _configuration(self) -> dict[str, Any]:
        evaluation = self.arguments.evaluation or self.evaluation
        problem, actors = self.arguments.problem, vars(self._actors)
        return configuration(problem, self._algorithm, self._stop, evaluation, actors)

    def _facts(self) -> dict[str, Any]:
        return {"identity": identity(self._configuration()), "batch": self._batch}

    @property
    def has_begun(self) -> bool:
        return self._reporter is not None

    def save_as(self, path: Path) -> bool:
        """Checkpoint a run that has ended. False if it had evaluated nothing."""
        if not (self._definition and self._reporter and self._reporter.has_work_to_save):
            return False
        file, evolution = CheckpointFile(path.resolve(), self._definition), self._reporter.evolution
        with file.claimed(resume=False):
            file.load(evolution.state, evolution.problem, self._facts(), None)
            return self._reporter.save(file)
