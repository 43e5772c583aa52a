"""Reads `known=`: points that were evaluated before the run."""

import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from operators import Mixed, Space
from operators.engine import Genes
from pipeline._settings.columns import find, is_missing, parameters_of
from pipeline._settings.problem import Problem
from pipeline._settings.returns import Constraints, read_constraints, read_one
from pipeline._settings.score import Score
from pipeline._settings.tables import columns_of, is_table, located, solutions_in
from pipeline._warnings import Warn, warn


class Point(NamedTuple):
    fitness: Any
    constraints: Constraints
    violation: float
    """As given, which matters where the constraints' own values were not."""
    extras: dict[str, Any] | None


@dataclass(frozen=True, eq=False)
class Known:
    genes: Genes
    points: list[Point]


def read_known(known: Any, problem: Problem, warn: Warn = warn) -> Known:
    """The points that lie inside the space. One warning counts the others."""
    space, rows, points, outside = problem.space, [], [], []
    try:
        for solution, point in _points(known, problem):
            try:
                rows.append(space.encode_off_grid(solution))
                points.append(point)
            except ValueError as error:
                outside.append(error)
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"known: {error}") from None
    if outside:
        warn(
            f"known: {len(outside):,} of {len(outside) + len(rows):,} points are outside the space "
            f"and are left out. The first: {outside[0]}"
        )
    return Known(np.array(rows, dtype=space.dtype).reshape(-1, space.size), points)


def _points(known: Any, problem: Problem) -> Iterator[tuple[Any, Point]]:
    known = getattr(known, "trials", known) if not is_table(known) else known
    if isinstance(known, str | os.PathLike | Mapping) or is_table(known):
        yield from _rows(known, problem)
    elif isinstance(known, Iterable):
        for index, item in enumerate(known):
            try:
                yield _item(item, problem)
            except (ValueError, TypeError) as error:
                raise type(error)(f"item {index}: {error}") from None
    elif known is not None:
        raise TypeError(
            "it must be Trials, (solution, fitness) pairs, a DataFrame, or the path of a CSV, a "
            f"checkpoint or a log, got {reprlib.repr(known)}"
        )


def _item(item: Any, problem: Problem) -> tuple[Any, Point]:
    if hasattr(item, "solution") and hasattr(item, "fitness"):
        score = Score(item.fitness, constraints=item.constraints, extras=item.extras)
        solution, point = item.solution, _point(score, item.violation or 0.0, problem)
    elif isinstance(item, list | tuple) and len(item) == 2:
        solution, point = item[0], _point(item[1], 0.0, problem)
    else:
        raise TypeError(f"{reprlib.repr(item)} is neither a Trial nor a (solution, fitness) pair")
    _require_form(solution, problem.space)
    return solution, point


def _point(returned: Any, violation: float, problem: Problem) -> Point:
    [fitness], [constraints], [extras] = read_one(returned, problem.objectives)
    return Point(fitness, constraints, violation, extras)


def _require_form(solution: Any, space: Space) -> None:
    """A solution that lacks a parameter is a mistake, not a point beyond narrowed bounds."""
    if isinstance(space, Mixed):
        names = solution if isinstance(solution, Mapping) else ()
        for name in space.inner:
            if name not in names and name not in space.conditions.names:
                raise ValueError(f"the solution {reprlib.repr(solution)} has no value for {name!r}")
        return
    [parameter] = parameters_of(space, ())
    size = len(solution) if isinstance(solution, list | tuple) else np.size(solution)
    if not parameter.single and (solution is None or size != len(parameter.headings)):
        raise ValueError(
            f"the solution {reprlib.repr(solution)} does not have the {len(parameter.headings)} "
            f"values of {space!r}"
        )


def _rows(table: Any, problem: Problem) -> Iterator[tuple[Any, Point]]:
    space, objectives = problem.space, problem.objectives
    with columns_of(table, objectives.headings[0]) as columns:
        fitness = [columns.require(heading) for heading in objectives.headings]
        parameters = located(space, parameters_of(space, objectives.trial_headings), columns)
        others = set(columns.cells).difference(*(each.headings for each in parameters))
        limits = [each for each in others if re.fullmatch(r"constraint\[\d+]", each)]
        limits.sort(key=lambda heading: int(heading[len("constraint[") : -1]))
        violation = find("violation", others)
        numbers = [heading for each in parameters if each.is_number for heading in each.headings]
        columns = columns.with_numbers([*fitness, *limits, *filter(None, [violation]), *numbers])
        for row, solution in enumerate(solutions_in(space, parameters, columns)):
            try:
                _require_form(solution, space)
                values = [columns.number(heading, row) for heading in limits]
                while values and is_missing(values[-1]):
                    values.pop()
                given = read_constraints(columns.number(violation, row))[0] if violation else 0.0
                score = Score([columns.number(each, row) for each in fitness], constraints=values)
                yield solution, _point(score, given if given > 0 else 0.0, problem)
            except (ValueError, TypeError) as error:
                raise ValueError(f"{columns.place(row)}: {error}") from None
