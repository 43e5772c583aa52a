"""The report's account of the runs: how far they got, and what failed."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pipeline._storage.run_log import RunLog
from pipeline.analysis._axes import shortened
from pipeline.analysis._parameters import text_of
from pipeline.analysis._plots import draw_convergence
from pipeline.analysis._report.markup import Markup, image, note, table, tag
from pipeline.analysis._study import Study

_MOST_FAILURES = 50


def progress(study: Study, groups: Mapping[str, list[RunLog]]) -> Iterator[Markup]:
    measure = "hypervolume" if study.several else "best"
    headings = ("Runs", "Count", "Feasible", f"Median {measure}", "Range", "Median evaluations")
    headings_of_ends = ("Median last gain at", "Total failures", "Stop")
    yield tag("h3", "Progress")
    rows = (_summary(study, name, runs) for name, runs in groups.items())
    yield table((*headings, *headings_of_ends), rows)
    yield note("A run whose last gain came near its end may not have converged.")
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
    gains = [
        own[run.columns["improved"]].max(initial=0) for own, run in zip(spent, started, strict=True)
    ]
    reasons = Counter(run.reason or "not finished" for run in runs)
    return (
        name,
        len(runs),
        len(feasible),
        _median(ends, ".8g"),
        f"{min(ends):.4g} to {max(ends):.4g}" if len(ends) > 1 else "",
        _median([own[-1] for own in spent], ",.0f"),
        _median(gains, ",.0f"),
        f"{sum(len(run.failures) for run in runs):,}",
        ", ".join(f"{reason} ({count})" for reason, count in reasons.items()),
    )


def failures(groups: Mapping[str, list[RunLog]]) -> Iterator[Markup]:
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], object] = {}
    for name, runs in groups.items():
        for run in runs:
            for failure in run.failures:
                key = name, str(failure["error"])
                counts[key] += 1
                examples.setdefault(key, failure["solution"])
            if run.error:
                counts[name, f"ended the run: {run.error}"] += 1
    yield tag("h3", "Failures")
    rows = [
        (*key, f"{count:,}", shortened(text_of(examples.get(key, "")), 300))
        for key, count in counts.most_common(_MOST_FAILURES)
    ]
    yield table(("Runs", "Error", "Count", "First solution"), rows) if rows else tag("p", "None.")
    if more := len(counts) - len(rows):
        yield note(f"And {more:,} rarer errors.")


def _median(values: Sequence[float], form: str) -> str:
    known = [value for value in values if not math.isnan(value)]
    return format(statistics.median(known), form) if known else "none"
