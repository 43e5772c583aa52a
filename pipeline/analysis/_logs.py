"""Logs as typed runs."""

import json
import math
import operator
import os
import re
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline._records.history import BRANCHES
from pipeline._storage.log import SCHEMA
from pipeline._text import open_text

ACTORS = ("selection", "crossover", "mutation", "evaluation", "assisted", "merge")
_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("generation", "evaluations"), np.int64),
    **dict.fromkeys(("best", "violation", "mean", "spread", "diversity"), np.float64),
    **dict.fromkeys(("population", "canonical_evaluations", "assisted_evaluations"), np.int64),
    **dict.fromkeys(("cache_hits", "failures", "retries", "assisted_rounds"), np.int64),
    **dict.fromkeys(("improved", "restarted"), np.bool_),
    **dict.fromkeys(("assisted_gain", "seconds", *(f"seconds_{a}" for a in ACTORS)), np.float64),
}
_WIDTH = len(_COLUMNS) + 1
_row_of = operator.itemgetter(*_COLUMNS)
_UNFINISHED = re.compile(r"[\w.+-]{0,5}")
"""What is left of a number, null or boolean that was cut short."""
_EVENTS = ("run_started", "generation", "evaluation_failed", "run_finished")


@dataclass(frozen=True, eq=False)
class RunLog:
    """One run, through all its resumes. `reason` is None if it has not finished.

    `columns` has an array for each field of the `generation` event, with NaN for null:
    `pandas.DataFrame(run.columns)` is the run's table. `failures` holds the `evaluation_failed`
    events.
    """

    run_id: str
    label: str | None
    seed: int
    reason: str | None
    error: str | None
    best_fitness: float | None
    best: Any = field(repr=False)
    configuration: dict[str, Any] = field(repr=False)
    versions: dict[str, str | None] = field(repr=False)
    columns: dict[str, NDArray[Any]] = field(repr=False)
    failures: list[dict[str, Any]] = field(repr=False)


def read_log(path: str | os.PathLike[str]) -> list[RunLog]:
    """The runs in a log, in the order in which they started.

    Other programs' lines, and a line torn by a crash or still being written, are passed over.
    Any other damage raises ValueError with its line number.
    """
    reader = _Reader()
    with open_text(path) as lines:
        try:
            for number, line in enumerate(lines, 1):
                reader.read(number, line.strip("\ufeff\0 \t\n"))
        except _Damage as damage:
            raise ValueError(f"{path}, line {damage.line}: {damage.cause}") from None
    if reader.foreign and not reader.runs:
        raise ValueError(f"{path} is not a log: it has no run_started event, from line 1 on")
    return [run.finished() for run in reader.runs.values()]


@dataclass
class _Damage(Exception):
    line: int
    cause: str


class _Reader:
    def __init__(self) -> None:
        self.runs: dict[str, _Run] = {}
        self.foreign = 0
        """The last line that was not ours, if none of ours has come since."""
        self._torn: _Damage | None = None

    def read(self, number: int, line: str) -> None:
        event = self._parse(number, line) if line else None
        if event is None:
            return
        # Only a crash tears a line, and the next thing written after a crash is a start.
        if self._torn and event["event"] != "run_started":
            raise self._torn
        try:
            self._apply(number, event)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"no field {error}" if isinstance(error, KeyError) else f"a bad value ({error})"
            raise _Damage(number, f"the {event['event']} event has {cause}") from None
        self._torn, self.foreign = None, 0

    def _parse(self, number: int, line: str) -> dict[str, Any] | None:
        # A logging handler may have put its own prefix before our JSON.
        text = line[max(line.find("{"), 0) :] if '"run_id"' in line else line
        event = None
        if (text.startswith("{") and not text.startswith("{'")) or '"run_id"' in text:
            try:
                event = json.loads(text)
            except json.JSONDecodeError as error:
                damage = _Damage(number, f"not valid JSON ({error.msg}, column {error.colno})")
                rest = text[error.pos :]
                if not (error.msg.startswith("Unterminated") or _UNFINISHED.fullmatch(rest)):
                    raise damage from None
                self._torn = self._torn or damage
                return None
            except RecursionError:
                raise _Damage(number, "nested too deeply to be an event") from None
        if isinstance(event, dict) and event.get("event") in _EVENTS and "schema" in event:
            return event
        self.foreign = number
        return None

    def _apply(self, number: int, event: dict[str, Any]) -> None:
        if event["schema"] > SCHEMA:
            cause = f"schema {event['schema']} is newer than {SCHEMA}; upgrade assisted-ga"
            raise _Damage(number, cause)
        if event["event"] == "run_started":
            self._start(event)
            return
        run = self.runs.get(event["run_id"])
        if run is None:
            cause = f"the run_started event of the run on line {number} is damaged or missing"
            raise _Damage(self.foreign or number, cause)
        if event["event"] == "evaluation_failed":
            names = ("generation", "branch", "solution", "error")
            run.failures.append({name: event[name] for name in names})
        elif event["event"] == "generation" and event["generation"] == run.expected:
            run.add(event)
        elif event["event"] == "run_finished" and event["generations"] < max(run.expected, 1):
            run.end = {name: event[name] for name in ("reason", "error", "best", "solution")}
        else:
            cause = f"generation {run.expected} is damaged or missing"
            raise _Damage(self.foreign or number, cause)

    def _start(self, event: dict[str, Any]) -> None:
        if event["checkpoint"] is not None and event["resumed_from"] is None:
            # A run killed before its first save starts again under a new id.
            self.runs = {
                key: run
                for key, run in self.runs.items()
                if not run.died_unsaved(event["checkpoint"])
            }
        self.runs.setdefault(event["run_id"], _Run()).begin(event)


class _Run:
    def __init__(self) -> None:
        self.expected = 0
        self.failures: list[dict[str, Any]] = []
        self.end: dict[str, Any] = {}
        self._start: dict[str, Any] = {}
        self._checkpoint: str | None = None
        self._numbers = array("d")

    def begin(self, event: dict[str, Any]) -> None:
        """Start or resume. What was logged past the checkpoint is about to be done again."""
        self._start = {name: event[name] for name in ("run_id", "label", "versions")}
        self._start |= {"seed": int(event["seed"]), "configuration": dict(event["configuration"])}
        self._checkpoint, self.end = event["checkpoint"], {}
        self.expected = 0 if event["resumed_from"] is None else event["resumed_from"] + 1
        while self._numbers and self._numbers[-_WIDTH] >= self.expected:
            del self._numbers[-_WIDTH:]
        self.failures = [event for event in self.failures if event["generation"] < self.expected]

    def died_unsaved(self, checkpoint: str) -> bool:
        return self._checkpoint == checkpoint and self.expected <= 1 and not self.end

    def add(self, event: dict[str, Any]) -> None:
        row = _row_of(event)
        self._numbers.extend([math.nan if x is None else x for x in row] if None in row else row)
        self._numbers.append(BRANCHES.index(event["best_branch"]))
        self.expected += 1

    def finished(self) -> RunLog:
        *table, branches = np.asarray(self._numbers).reshape(-1, _WIDTH).T
        columns: dict[str, NDArray[Any]] = {
            n: c.astype(kind) for (n, kind), c in zip(_COLUMNS.items(), table, strict=True)
        }
        columns["best_branch"] = np.array(BRANCHES, dtype=object)[branches.astype(int)]
        latest = columns["best"][-1:].tolist()
        known = latest[0] if latest and not math.isnan(latest[0]) else None
        return RunLog(
            **self._start,
            reason=self.end.get("reason"),
            error=self.end.get("error"),
            best_fitness=self.end.get("best", known),
            best=self.end.get("solution"),
            columns=columns,
            failures=self.failures,
        )
