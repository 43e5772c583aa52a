"""The report's answer to: what is the best solution?"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipeline import Trial
from pipeline._storage.run_log import RunLog
from pipeline.analysis._axes import shortened
from pipeline.analysis._parameters import INACTIVE, Part, Range, text_of
from pipeline.analysis._report.data import Data
from pipeline.analysis._report.markup import (
    Markup,
    caution,
    counted,
    exact,
    joined,
    note,
    table,
    tag,
)
from pipeline.analysis._study import UNLOGGED, Study, values_of

_MOST_ROWS = 30
"""A longer part takes one row, rather than one for each of its values."""
_MOST_NAMED = 10
_LONGEST_VALUE = 100_000


def best_solution(study: Study, names: Mapping[RunLog, str]) -> Iterator[Markup]:
    yield tag("h3", "Best solution")
    if study.best is None:
        yield tag("p", "The log has no solution so far.")
        return
    run, trial = study.best
    aim = _aim(study.signs[0])
    if not trial.feasible:
        violation = exact(trial.violation)
        yield caution(
            f"No feasible solution was found. The closest has a violation of {violation}."
        )
    yield tag("p", "Fitness ", tag("strong", exact(trial.fitness)), f" ({aim})", class_="headline")
    yield note(_origin(run, trial, names[run]))
    if study.problem["noisy"] and run.reason is None:
        yield caution("The fitness is noisy, and this is one score that may have been lucky.")
    yield from _solution(study, trial)
    if found := _against_bounds(study.parts, [trial.solution]):
        yield caution(f"The best lies against a bound: {found}. A wider range may do better.")


def front(study: Study, data: Data, names: Mapping[RunLog, str]) -> Iterator[Markup]:
    yield tag("h3", "Front")
    if not len(study.front):
        yield tag("p", "The log has no feasible solution with a finite value of each objective.")
        return
    aims = zip(study.objectives, study.signs, strict=True)
    stated = ", ".join(f"{name} ({_aim(sign)})" for name, sign in aims)
    yield tag(
        "p", tag("strong", counted(len(study.front), "trial")), " on the front", class_="headline"
    )
    yield note(f"No feasible trial dominates them in {stated}. Trials far behind are not drawn.")
    pairs = itertools.combinations(study.objectives, 2)
    yield tag("div", *(data.plot(x, y, near_front=True) for x, y in pairs), class_="plots")
    yield tag("div", data_table="front")
    if found := _against_bounds(study.parts, [study.solutions[row] for row in study.front]):
        yield caution(
            f"Most of the front lies against a bound: {found}. A wider range may do better."
        )
    run = study.runs[0]
    if len(study.runs) == 1 and (trial := study.best_of(run)):
        yield tag("h4", "The run's compromise")
        yield note(_origin(run, trial, names[run]))
        values = map(exact, values_of(trial.fitness))
        yield table(("Objective", "Value"), zip(study.objectives, values, strict=True))
        yield from _solution(study, trial)


def _aim(sign: float) -> str:
    return "maximised" if sign > 0 else "minimised"


def _origin(run: RunLog, trial: Trial, name: str) -> str:
    unnumbered = {UNLOGGED: "The result", None: "A trial of the latest generation"}
    source = unnumbered.get(trial.number) or f"Trial {trial.number:,}"
    source = "A known point" if trial.branch == "known" else source
    return f"{source} of {name}, seed {run.seed}."


def _solution(study: Study, trial: Trial) -> Iterator[Markup]:
    rows = (row for part in study.parts for row in _rows(part, trial.solution))
    yield table(("Parameter", "Value", "Range"), rows)
    if trial.extras:
        yield table(("Extra", "Value"), ((k, _long(v)) for k, v in trial.extras.items()))
    if trial.constraints:
        limits = ((f"constraint[{at}]", exact(x)) for at, x in enumerate(trial.constraints))
        yield table(("Constraint, met up to 0", "Value"), limits)


def _rows(part: Part, solution: Any) -> Iterator[Sequence[object]]:
    value = part.value_in(solution)
    options = shortened(", ".join(map(text_of, part.options)), 200)
    if value is INACTIVE:
        yield part.name, tag("em", "inactive"), ""
    elif not (part.is_number or part.is_label) or len(part.headings) > _MOST_ROWS:
        yield part.name, _long(value), options
    else:
        for place, heading in enumerate(part.headings):
            [cell] = part.cells([solution], place)
            yield heading, _long(cell), options or _span(part.range_of(place), cell)


def _long(value: Any) -> Markup:
    return tag("div", shortened(exact(value), _LONGEST_VALUE), class_="long")


def _span(span: Range, value: float) -> Markup:
    text = f"{span.low} to {span.high}" + ", log scale" * span.log
    marker = tag("i", style=f"left:{100 * span.fraction(value):.1f}%")
    return joined(tag("span", marker, class_="range"), text)


def _against_bounds(parts: list[Part], solutions: list[Any]) -> str:
    """The numbers that lie against one bound in more than half of these solutions."""
    found = []
    for part in parts:
        for place, heading in enumerate(part.headings if part.kind in ("Real", "Integer") else ()):
            span, cells = part.range_of(place), part.cells(solutions, place)
            sides = Counter(span.bound_at(cell) for cell in cells if cell is not INACTIVE)
            for side, bound in (("lower", span.low), ("upper", span.high)):
                if sides[side] > len(solutions) / 2:
                    found.append(f"{heading} at its {side} bound of {bound}")
    more = len(found) - _MOST_NAMED
    return ", ".join(found[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
