"""Ask and tell: the same engine, with the user as its workers."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, Self

from operators import Space
from operators.engine import require_count
from pipeline._actors.messages import Actors
from pipeline._arguments import Arguments
from pipeline._paused_run import PausedRun
from pipeline._records.history import Progress
from pipeline._records.measurement import Batch
from pipeline._records.result import Result
from pipeline._records.trials import Trial
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop


class Search:
    """A search whose solutions you evaluate yourself, at any pace and in any order.

    The arguments are those of `Problem` and `run_ga`. Without `stop` there is no limit. With
    `checkpoint`, all that is asked or told is on disk before the call returns. Close it, or use it
    in a `with` block.
    """

    def __init__(
        self,
        space: Space,
        algorithm: Algorithm | None = None,
        *,
        maximize: Any = True,
        constraints: Callable[[Any], Any] | None = None,
        repair: Callable[[Any], Any] | None = None,
        noisy: bool = False,
        skip_infeasible: bool = False,
        stop: Stop | None = None,
        seed: int | None = None,
        initial: Any = None,
        known: Any = None,
        actors: Actors | None = None,
        on_generation: Callable[[Progress], Any] | None = None,
        log: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: bool = False,
        progress: bool = False,
        label: str | None = None,
    ) -> None:
        rules: dict[str, Any] = {"maximize": maximize, "noisy": noisy}
        rules |= {"constraints": constraints, "repair": repair, "skip_infeasible": skip_infeasible}
        arguments = Arguments(
            Problem(evaluated_by_hand, space, **rules),
            algorithm,
            stop=stop,
            seed=seed,
            initial=initial,
            known=known,
            evaluation=Evaluation(on_error="worst", barrier=False),
            actors=actors,
            on_generation=on_generation,
            log=log,
            checkpoint=checkpoint,
            resume=resume,
            progress=progress,
            label=label,
        )
        self._space, self._lock, self._run = space, threading.RLock(), PausedRun(arguments)
        # Also when it is dropped, or when the interpreter exits.
        self._close = weakref.finalize(self, self._run.close)
        self._run.paused()

    def ask(self, n: int = 1) -> list[Trial]:
        """`n` solutions that were never given out before.

        There are fewer only once the space is used up, or `stop` or `on_generation` has ended it.
        """
        require_count("n", n, minimum=0)
        with self._lock:
            trials: list[Trial] = []
            while len(trials) < n and (asked := self._run.next_solution(n - len(trials))):
                trials.append(self._trial(asked))
            return trials

    def tell(self, trial: Trial | int, value: Any) -> None:
        """Give a pending trial whatever a fitness function may return, or the exception it met."""
        number: Any = trial.number if isinstance(trial, Trial) else trial
        require_count("a trial's number", number, minimum=0)
        with self._lock:
            hand = self._run.paused().hand
            if number not in hand.pending:
                cause = "was told already" if number < hand.next_number else "was never asked for"
                raise ValueError(f"trial {number} {cause}; `pending` lists those that can be told")
            hand.take_back(int(number), value)

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and not yet told, by number."""
        with self._lock:
            return [self._trial(asked) for _, asked in sorted(self._run.pending().items())]

    @property
    def result(self) -> Result | None:
        """All that has been told so far, or None until there is a best solution."""
        with self._lock:
            return self._run.result_so_far()

    def close(self) -> None:
        """Save, and release the checkpoint. `result` and `pending` can still be read."""
        with self._lock:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _trial(self, asked: Batch) -> Trial:
        [number], [violation] = asked.numbers or [], asked.measured.violations
        return Trial(
            number,
            self._space.decode(asked.genes)[0],
            violation=violation,
            feasible=not violation,
            generation=asked.generation,
            branch=asked.branch,
            constraints=asked.measured.constraints[0],
        )


def evaluated_by_hand(solution: Any) -> float:
    """Stands in the log where a run names its fitness function. It is never called."""
    raise RuntimeError("a Search has no fitness function")
