"""The report's account of the runs: how far they got, and whether they had settled."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline._storage.run_log import RunLog
from pipeline.analysis._plots import draw_convergence, is_logarithmic
from pipeline.analysis._report.failures import failures_of
from pipeline.analysis._report.markup import Markup, copyable, image, note, table, tag
from pipeline.analysis._study import Study

_FLAT = 0.01
"""A curve is flat once this share of its whole gain is left."""
_LATE = 0.75


def progress(study: Study, groups: Mapping[str, list[RunLog]]) -> Iterator[Markup]:
    measure = "hypervolume" if study.several else "best"
    headings = ("Runs", "Count", "Feasible", f"Median {measure}", "Range", "Median evaluations")
    headings_of_ends = ("Median flat from", "Total failures", "Stop")
    yield tag("h3", "Progress")
    rows = (_summary(study, name, runs) for name, runs in groups.items())
    yield table((*headings, *headings_of_ends), rows)
    yield note(*(_verdict(study, name, runs) for name, runs in groups.items()))
    yield image(draw_convergence(groups, [study]), "Progress")
    yield note(
        "The median over runs, in a band from the first to the third quartile. ",
        "Only feasible solutions count.",
        " The hypervolume is a share of one box around all the runs' fronts." * study.several,
    )


def _summary(study: Study, name: str, runs: list[RunLog]) -> Sequence[object]:
    started = [run for run in runs if len(run.columns["generation"])]
    feasible = [run for run in started if not run.columns["violation"][-1]]
    ends = [float(end) for run in feasible for end in study.progress[run][1][-1:]]
    spent = [run.columns["evaluations"] for run in started]
    reasons = Counter(run.reason or "not finished" for run in runs)
    return (
        name,
        len(runs),
        len(feasible),
        copyable(statistics.median(ends)) if ends else "none",
        f"{min(ends):.4g} to {max(ends):.4g}" if len(ends) > 1 else "",
        _median([own[-1] for own in spent]),
        _median([_flat_from(study, run) for run in feasible]),
        f"{sum(len(failures_of(run)) for run in runs):,}",
        ", ".join(f"{reason} ({count})" for reason, count in reasons.items()),
    )


def _verdict(study: Study, name: str, runs: list[RunLog]) -> str:
    curves = [(run, study.progress[run][0]) for run in runs if len(study.progress[run][0]) > 1]
    if not curves:
        return ""
    late = sum(_flat_from(study, run) > _LATE * spent[-1] for run, spent in curves)
    if 2 * late > len(curves):
        return f"{name} was still gaining in its last quarter, so more evaluations may help. "
    start = _median([_flat_from(study, run) for run, _ in curves])
    return f"{name} is flat from {start} evaluations on. "


def _flat_from(study: Study, run: RunLog) -> float:
    """The evaluations after which the curve hardly gains, on the scale on which it is drawn."""
    spent, values = study.progress[run]
    if not len(values):
        return math.nan
    values, sign = values / 2, 1 if study.several else study.signs[0]
    # Under noise, the answer is known no better than to two standard errors.
    is_clear = sign * (values[-1] - values) > (run.standard_error or 0)
    if not study.several and values.any() and is_logarithmic(values.min(), values.max()):
        values = np.log(np.maximum(values, values[values > 0].min() / 10))
    gaining = np.flatnonzero(is_clear & (sign * (values[-1] - values) > _FLAT * np.ptp(values)))
    return float(spent[gaining.max(initial=-1) + 1])


def _median(values: Sequence[float]) -> str:
    known = [value for value in values if not math.isnan(value)]
    return f"{statistics.median(known):,.0f}" if known else "none"
