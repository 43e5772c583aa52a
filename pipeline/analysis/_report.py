"""One HTML page on a set of runs."""

import base64
import io
import json
import math
import os
import statistics
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from pipeline._extras import import_extra
from pipeline.analysis._groups import grouped, total
from pipeline.analysis._logs import RunLog
from pipeline.analysis._plots import plot_branches, plot_convergence, plot_diversity, plot_times

_MOST_FAILURES = 50
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>assisted-ga report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; width: 100% }
th, td { border-bottom: 1px solid #ddd; padding: .3rem .6rem; text-align: left }
td, summary { overflow-wrap: anywhere }
img { width: 100% }
pre { background: #f5f5f5; padding: .8rem; overflow: auto; max-height: 30rem }
</style>
<h1>assisted-ga report</h1>"""
_FIGURES = (
    (
        "Best fitness",
        "The median over trials, in a band from the first to the third quartile. "
        "Only feasible solutions count.",
        plot_convergence,
    ),
    ("Diversity", "The mean distance between individuals: 0 when all are alike.", plot_diversity),
    (
        "Branches",
        "Each branch's share of the evaluations, and of the generations that found a new best.",
        plot_branches,
    ),
    (
        "Time per actor",
        "The assisted actor runs beside the others, and its time includes its evaluations.",
        plot_times,
    ),
)


def write_report(runs: Iterable[RunLog], path: str | os.PathLike[str]) -> None:
    """Write a page that needs no other file and no network."""
    runs = list(runs)
    groups = grouped(runs)
    page = [_HEAD, _summary(groups)]
    matplotlib = import_extra("matplotlib", "report")
    # Text stays text in the SVG, so the browser finds fonts for scripts that matplotlib lacks.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for title, caption, plot in _FIGURES:
            drawing = io.BytesIO()
            plot(runs).savefig(drawing, format="svg")
            source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
            page.append(f'<h2>{title}</h2><p>{caption}</p><img alt="{title}" src="{source}">')
    page += ["<h2>Failures</h2>", _failures(groups), "<h2>Configuration</h2>"]
    for name, trials in groups.items():
        settings = {**trials[0].configuration, "versions": trials[0].versions}
        text = json.dumps(
            settings | {"seeds": [r.seed for r in trials]}, indent=2, ensure_ascii=False
        )
        page.append(
            f"<details><summary>{escape(name)}</summary><pre>{escape(text)}</pre></details>"
        )
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("\n".join([*page, "</html>\n"]), encoding="utf-8", errors="replace")


def _summary(groups: dict[str, list[RunLog]]) -> str:
    rows = []
    for name, trials in groups.items():
        started = [run.columns for run in trials if len(run.columns["generation"])]
        feasible = [c["best"][-1] for c in started if not c["violation"][-1]]
        reasons = Counter(run.reason or "not finished" for run in trials)
        rows.append(
            (
                name,
                len(trials),
                len(feasible),
                _median(feasible, ".8g"),
                _median([columns["evaluations"][-1] for columns in started], ",.0f"),
                _median([c["evaluations"][c["improved"]].max(initial=0) for c in started], ",.0f"),
                f"{total(trials, 'failures'):,.0f}",
                ", ".join(f"{reason} ({count})" for reason, count in reasons.items()),
            )
        )
    headers = (
        "Runs",
        "Trials",
        "Feasible",
        "Best",
        "Evaluations",
        "Last gain at",
        "Failures",
        "Stop",
    )
    note = "<p>Medians over trials. A run whose last gain came near its end may not have converged."
    return _table(headers, rows) + note + "</p>"


def _failures(groups: dict[str, list[RunLog]]) -> str:
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], str] = {}
    for name, trials in groups.items():
        for run in trials:
            for failure in run.failures:
                key = name, str(failure["error"])
                counts[key] += 1
                examples.setdefault(key, json.dumps(failure["solution"], ensure_ascii=False)[:200])
            if run.error:
                counts[name, f"ended the run: {run.error}"] += 1
    if not counts:
        return "<p>None.</p>"
    rows = [(*key, n, examples.get(key, "")) for key, n in counts.most_common(_MOST_FAILURES)]
    more = len(counts) - len(rows)
    note = f"<p>And {more:,} rarer errors.</p>" if more else ""
    return _table(("Runs", "Error", "Count", "First solution"), rows) + note


def _median(values: Sequence[float], form: str) -> str:
    known = [value for value in values if not math.isnan(value)]
    return format(statistics.median(known), form) if known else "none"


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{header}</th>" for header in headers)
    body = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{cells}</tr>' for cells in body)}</table>"
