"""Sorts runs into groups of trials, and sums up each group."""

import json
from collections.abc import Iterable

import numpy as np

from operators.engine import Floats
from pipeline.analysis._logs import RunLog

_POINTS = 400


def grouped(runs: Iterable[RunLog]) -> dict[str, list[RunLog]]:
    """Runs with the same label, problem and algorithm are trials of one thing."""
    groups: dict[tuple[str | None, str], list[RunLog]] = {}
    for run in runs:
        setup = [run.configuration.get(part) for part in ("problem", "algorithm")]
        groups.setdefault((run.label, json.dumps(setup, sort_keys=True)), []).append(run)
    if not groups:
        raise ValueError("there are no runs to show")
    named: dict[str, list[RunLog]] = {}
    for (label, _), trials in groups.items():
        algorithm = trials[0].configuration.get("algorithm") or {}
        stem = str(label or ("assisted" if algorithm.get("assisted") else "unassisted"))
        name, count = stem, 1
        while name in named:
            count += 1
            name = f"{stem} ({count})"
        named[name] = trials
    return named


def quartiles(runs: list[RunLog], column: str) -> tuple[Floats, Floats]:
    """Evaluations, and the quartiles of a column there. A run that has ended keeps its last value.

    They begin where every run that ever gets a value has one.
    """
    curves = []
    for run in runs:
        values = run.columns[column]
        shown = ~np.isnan(values)
        if column == "best":
            shown &= run.columns["violation"] == 0
        if shown.any():
            curves.append((run.columns["evaluations"][shown], values[shown]))
    if not curves:
        return np.empty(0), np.empty((3, 0))
    first, last = max(spent[0] for spent, _ in curves), max(spent[-1] for spent, _ in curves)
    grid = np.unique(np.linspace(first, last, _POINTS).round())
    table = [values[spent.searchsorted(grid, side="right") - 1] for spent, values in curves]
    return grid, np.quantile(table, [0.25, 0.5, 0.75], axis=0)


def total(runs: list[RunLog], column: str) -> float:
    return float(sum(run.columns[column].sum() for run in runs))


def improvements(runs: list[RunLog], *branches: str) -> int:
    """The generations in which one of these branches found the new best."""
    found = (run.columns["best_branch"][run.columns["improved"]] for run in runs)
    return sum(int(np.isin(finders, branches).sum()) for finders in found)
