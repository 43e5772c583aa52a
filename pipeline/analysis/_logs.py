"""One run of a log, put together from its events."""

import math
import operator
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline import Trial
from pipeline._records.history import BRANCHES

ACTORS = ("selection", "crossover", "mutation", "evaluation", "assisted", "merge")
_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("generation", "evaluations"), np.int64),
    **dict.fromkeys(("best", "violation", "mean", "spread", "diversity"), np.float64),
    **dict.fromkeys(("population", "canonical_evaluations", "assisted_evaluations"), np.int64),
    **dict.fromkeys(("cache_hits", "failures", "retries", "assisted_rounds"), np.int64),
    **dict.fromkeys(("improved", "restarted"), np.bool_),
    **dict.fromkeys(("assisted_gain", "seconds", *(f"seconds_{a}" for a in ACTORS)), np.float64),
}
_OF_FRONTS = ("front_size", "hypervolume")
_WIDTH = len(_COLUMNS) + len(_OF_FRONTS) + 3
"""A generation's row ends with its best branch, and the trials and the failures logged by then."""
_row_of = operator.itemgetter(*_COLUMNS)
_ARRAYS = ("Real", "Integer", "Binary", "Permutation", "Shares", "Tours")


@dataclass(frozen=True, eq=False)
class RunLog:
    """One run, through all its resumes. `reason` is None if it has not finished.

    `columns` has an array for each field of the `generation` event, with NaN for null:
    `pandas.DataFrame(run.columns)` is the run's table. `failures` holds the `evaluation_failed`
    events, and `trials` the `evaluation` events by number, the points of `known=` first.
    """

    run_id: str
    label: str | None
    seed: int
    reason: str | None
    error: str | None
    best_fitness: Any
    best: Any = field(repr=False)
    configuration: dict[str, Any] = field(repr=False)
    versions: dict[str, str | None] = field(repr=False)
    columns: dict[str, NDArray[Any]] = field(repr=False)
    failures: list[dict[str, Any]] = field(repr=False)
    trials: list[Trial] = field(default_factory=list, repr=False)
    thinned_from: int | None = field(default=None, repr=False)
    """The number from which `trials` has only the improvements, if the run got that far."""
    changed: frozenset[str] = field(default=frozenset(), repr=False)
    """The parts of the problem's `definition` that changed as it ran, such as a count of calls."""


class Events:
    """What has been read of a run so far."""

    def __init__(self) -> None:
        self.expected = 0
        """The generation that must come next."""
        self._start: dict[str, Any] = {}
        self._end: dict[str, Any] = {}
        self._problem: dict[str, Any] = {}
        self._checkpoint: str | None = None
        self._numbers = array("d")
        self._trials: list[Trial] = []
        self._failures: list[dict[str, Any]] = []
        self._thinned_from: int | None = None
        self._changed: set[str] = set()

    def begin(self, event: dict[str, Any]) -> None:
        """Start or resume. What was logged past the checkpoint is about to be logged again."""
        self._start = {name: event[name] for name in ("run_id", "label", "versions")}
        self._start |= {"seed": int(event["seed"]), "configuration": dict(event["configuration"])}
        self._problem = dict(event["configuration"]["problem"])
        self._checkpoint, self._end = event["checkpoint"], {}
        self.expected = 0 if event["resumed_from"] is None else event["resumed_from"] + 1
        while self._numbers and self._numbers[-_WIDTH] >= self.expected:
            del self._numbers[-_WIDTH:]
        trials, failures = map(int, self._numbers[-2:] or (0, 0))
        del self._trials[trials:], self._failures[failures:]
        if not self._numbers or self._numbers[1 - _WIDTH] <= (self._thinned_from or 0):
            self._thinned_from = None

    def died_unsaved(self, checkpoint: str) -> bool:
        return self._checkpoint == checkpoint and self.expected <= 1 and not self._end

    def add_generation(self, event: dict[str, Any]) -> None:
        row = (*_row_of(event), *map(event.get, _OF_FRONTS))
        self._numbers.extend([math.nan if x is None else x for x in row])
        branch = BRANCHES.index(event["best_branch"])
        self._numbers.extend((branch, len(self._trials), len(self._failures)))
        self.expected += 1

    def add_evaluation(self, event: dict[str, Any]) -> None:
        solution, violation = event["solution"], event["violation"]
        if self._problem["space"]["type"] in _ARRAYS:
            # As the function got it, and in a quarter of the memory.
            solution = np.array(solution)
            if solution.dtype.kind not in "if" or solution.ndim != 1:
                raise ValueError("its solution is not a list of numbers")
        trial = Trial(
            number=int(event["number"]),
            solution=solution,
            fitness=fitness_of(event["fitness"], self._problem["maximize"]),
            violation=math.inf if violation is None else float(violation),
            feasible=bool(event["feasible"]),
            extras=dict(event["extras"]),
            error=event["error"],
            seconds=_number(event["seconds"]),
            generation=int(event["generation"]),
            branch=BRANCHES[BRANCHES.index(event["branch"])],
            constraints=tuple(map(_number, event["constraints"])),
        )
        self._trials.append(trial)

    def add_failure(self, event: dict[str, Any]) -> None:
        names = ("generation", "branch", "solution", "error")
        self._failures.append({name: event[name] for name in names})

    def thin(self, event: dict[str, Any]) -> None:
        self._thinned_from = int(event["number"])

    def end(self, event: dict[str, Any]) -> None:
        self._end = {name: event[name] for name in ("reason", "error", "best", "solution")}
        before = self._problem.get("definition") or {}
        after = dict(event.get("definition", before))
        self._changed.update(name for name in before | after if before.get(name) != after.get(name))

    def run_log(self) -> RunLog:
        *table, sizes, volumes, branches, _, _ = np.asarray(self._numbers).reshape(-1, _WIDTH).T
        columns: dict[str, NDArray[Any]] = {
            n: c.astype(kind) for (n, kind), c in zip(_COLUMNS.items(), table, strict=True)
        }
        columns["best_branch"] = np.array(BRANCHES, dtype=object)[branches.astype(int)]
        if not np.isnan(sizes).all():
            columns["front_size"] = np.nan_to_num(sizes).astype(np.int64)
            columns["hypervolume"] = volumes.copy()
        latest = columns["best"][-1:].tolist()
        known = latest[0] if latest and not math.isnan(latest[0]) else None
        best = self._end.get("best", known)
        by_number = {trial.number: trial for trial in self._trials}
        return RunLog(
            **self._start,
            reason=self._end.get("reason"),
            error=self._end.get("error"),
            best_fitness=tuple(best) if isinstance(best, list) else best,
            best=self._end.get("solution"),
            columns=columns,
            failures=self._failures,
            trials=[by_number[number] for number in sorted(by_number)],
            thinned_from=self._thinned_from,
            changed=frozenset(self._changed),
        )


def fitness_of(logged: Any, maximize: Any) -> Any:
    """In the form that a `Trial` has it, with NaN for null."""
    if isinstance(maximize, dict):
        return {name: _number(logged and logged[name]) for name in maximize}
    if isinstance(maximize, list):
        values = logged or [None] * len(maximize)
        return tuple(_number(value) for value, _ in zip(values, maximize, strict=True))
    return _number(logged)


def _number(logged: Any) -> float:
    return math.nan if logged is None else float(logged)
