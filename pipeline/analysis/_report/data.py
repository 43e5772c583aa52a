"""The trials of one problem as JSON, from which the page's script draws plots and tables."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from operators.engine import Floats, Indices
from pipeline._settings.columns import apart
from pipeline._storage.run_log import RunLog
from pipeline.analysis._axes import Axis, option_axis, parameter_axis, shortened, value_axis
from pipeline.analysis._parameters import INACTIVE, Part, text_of
from pipeline.analysis._report.markup import Markup, tag
from pipeline.analysis._study import Study
from pipeline.analysis._table import details_of, fields_of
from pipeline.analysis._trial_plots import front_axes

_MOST_TRIALS = 25_000
_MOST_PARAMETERS = 30
_MOST_DETAILS = 20
_LONGEST_CELL = 200
_LISTED = 12
"""The values shown of an order or a subset, which takes one column."""


class Data:
    def __init__(self, study: Study, names: Mapping[RunLog, str]) -> None:
        self._study, self._names = study, [names[run] for run in study.runs]
        self._failed = np.array([trial.error is not None for trial in study.trials], dtype=bool)
        self.rows = self._kept()
        self._plots: list[dict[str, Any]] = []
        self.omitted = 0
        """How many columns `script` left out."""

    def plot(
        self,
        x: str,
        y: str,
        *,
        near_front: bool = False,
        trend: tuple[Indices, Floats] | None = None,
    ) -> Markup:
        """The place in the page for a plot of two columns, which `script` will then include."""
        plot: dict[str, Any] = {"x": x, "y": y}
        if near_front:
            axes = dict(zip(self._study.objectives, front_axes(self._study), strict=True))
            plot["axes"] = [_described(axes[x]), _described(axes[y])]
        if trend:
            part, place = self._study.plottable()[x]
            along = part.numbers([self._study.solutions[row] for row in trend[0]], place)
            pairs = sorted(zip(along.tolist(), trend[1].tolist(), strict=True))
            plot["trend"] = [pair for pair in pairs if np.isfinite(pair).all()]
        self._plots.append(plot)
        label = f"{y} against {x}"
        return tag("canvas", data_plot=len(self._plots) - 1, role="img", aria_label=label)

    def script(self) -> Markup:
        study, rows = self._study, self.rows
        kinds = np.select([self._failed, study.leading, study.feasible], [3, 2, 1])[rows]
        content = {
            "columns": list(self._columns()),
            "kinds": "".join(map(str, kinds.tolist())),
            "plots": self._plots,
            "several": study.several,
        }
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        # Without "<" no text can end the element, or open a comment in it.
        return tag("script", Markup(text.replace("<", "\\u003c")), type="application/json")

    def _kept(self) -> Indices:
        """All trials if they fit. If not, the best and the failures come before an even choice."""
        study, count = self._study, len(self._study.trials)
        if count <= _MOST_TRIALS:
            return np.arange(count)
        best = np.argsort(-study.scores[:, 0])[: 0 if study.several else _MOST_TRIALS // 25]
        special = [np.flatnonzero(study.leading), np.flatnonzero(self._failed)]
        kept = np.unique(np.concatenate([best, *(_some(x, _MOST_TRIALS // 3) for x in special)]))
        others = np.setdiff1d(np.arange(count), kept)
        return np.union1d(kept, _some(others, _MOST_TRIALS - len(kept)))

    def _columns(self) -> Iterator[dict[str, Any]]:
        """What a trial scored, then its parameters and extras, then how it was made."""
        study, rows = self._study, self.rows.tolist()
        fields, details = fields_of(study, rows), details_of(study, rows, self._names)
        used = {*fields, *details, *(name for part in study.parts for name in part.headings)}
        yield _column("number", fields.pop("number"))
        for name, sign in zip(study.objectives, study.signs.tolist(), strict=True):
            values = fields.pop(name)
            axis = _described(value_axis(np.array(values), sign))
            yield {"name": name, "cells": _finite(values), "axis": axis, "sign": sign}
        errors = fields.pop("error")
        if self._failed.any():
            yield _column("error", errors)
        yield from self._parameters([study.solutions[row] for row in rows], used)
        of_run = list(details)[-2:] if len(study.runs) > 1 else []
        kept = dict.fromkeys([*list(details)[:_MOST_DETAILS], *of_run])
        self.omitted += len(details) - len(kept)
        yield from (_column(name, details[name]) for name in kept)
        yield from (_column(name, cells) for name, cells in fields.items())

    def _parameters(self, solutions: list[Any], used: set[str]) -> Iterator[dict[str, Any]]:
        plottable = self._study.plottable()
        kept = {plot["x"] for plot in self._plots} & plottable.keys()
        kept.update(
            [name for name in plottable if name not in kept][: max(_MOST_PARAMETERS - len(kept), 0)]
        )
        self.omitted = len(plottable) - len(kept)
        for part in self._study.parts:
            if not (part.is_number or part.is_label):
                name = part.headings[0] if part.single else apart(part.name, "parameter.", used)
                yield _column(name, [_abridged(part, solution) for solution in solutions])
            for place, heading in enumerate(part.headings):
                if heading in kept:
                    numbers = _rounded(part.numbers(solutions, place).tolist())
                    axis = _described(parameter_axis(part, place))
                    column = {"name": heading, "cells": numbers, "axis": axis}
                    yield column | ({"levels": _texts(part.options)} if part.options else {})


def _column(name: str, cells: list[Any]) -> dict[str, Any]:
    """Numbers as they are. Anything else as places in a list of its texts, which is in order."""
    cells = [None if cell is INACTIVE else cell for cell in cells]
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        numbers = np.array(cells, dtype=float)
        axis = _described(value_axis(numbers))
        return {"name": name, "cells": _rounded(numbers.tolist()), "axis": axis}
    texts = [None if cell is None else str(cell)[: _LONGEST_CELL + 1] for cell in cells]
    levels = sorted({text for text in texts if text is not None})
    places: dict[str | None, int] = {text: place for place, text in enumerate(levels)}
    return {
        "name": name,
        "cells": [places.get(text) for text in texts],
        "levels": _texts(levels),
        "axis": _described(option_axis(levels)),
    }


def _abridged(part: Part, solution: Any) -> Any:
    value = part.value_in(solution)
    if part.single or value is INACTIVE:
        return value
    return ", ".join(map(str, value[:_LISTED])) + ", …" * (len(value) > _LISTED)


def _described(axis: Axis) -> dict[str, Any]:
    return {"limits": axis.limits(), "log": axis.log, "ticks": axis.ticks()}


def _texts(values: list[Any]) -> list[str]:
    return [shortened(text_of(value), _LONGEST_CELL) for value in values]


def _finite(numbers: list[float]) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in numbers]


def _rounded(numbers: list[float]) -> list[float | None]:
    """Digits that a table does not show would double the size of the page."""
    return _finite(
        [int(x) if x.is_integer() and abs(x) < 2**53 else float(f"{x:.7g}") for x in numbers]
    )


def _some(rows: Indices, most: int) -> Indices:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
