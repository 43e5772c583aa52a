"""Figures of runs. None touches pyplot or its global state."""

from __future__ import annotations

import functools
import io
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline._extras import import_extra
from pipeline.analysis._groups import grouped, improvements, quartiles, total
from pipeline.analysis._logs import ACTORS, RunLog
from pipeline.problems._paper import HIGH, LOW, PaperFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_NAME = 60


def plot_convergence(runs: Iterable[RunLog]) -> Figure:
    """The best feasible fitness against evaluations: median and quartiles over trials."""
    figure, axes = _bands(runs, "best", "best fitness")
    low, high = axes.dataLim.intervaly
    if 0 <= low < high / 1_000:
        drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        if low > 0:
            axes.set_yscale("log")
        elif drawn.any():
            axes.set_yscale("symlog", linthresh=max(drawn[drawn > 0].min(), high * 1e-30))
    return figure


def plot_diversity(runs: Iterable[RunLog]) -> Figure:
    """The population's diversity against evaluations: median and quartiles."""
    return _bands(runs, "diversity", "diversity")[0]


def plot_branches(runs: Iterable[RunLog]) -> Figure:
    """Each branch's share of the evaluations, and of the generations with a new best."""
    groups = grouped(runs)
    figure = _figure(1.6 + 0.35 * len(groups))
    left, right = figure.subplots(1, 2, sharey=True)
    branches = ("canonical", "assisted")
    spent = [[total(own, f"{b}_evaluations") for b in branches] for own in groups.values()]
    found = [
        [improvements(own, "canonical", "restart"), improvements(own, "assisted")]
        for own in groups.values()
    ]
    for axes, counts, label in ((left, spent, "evaluations"), (right, found, "improvements")):
        shares = 100 * np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
        _bars(axes, list(groups), shares, branches, f"% of {label}")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def plot_times(runs: Iterable[RunLog]) -> Figure:
    """Each actor's mean time in a generation. The assisted actor's overlaps the chain's."""
    groups = grouped(runs)
    figure = _figure(1.6 + 0.35 * len(groups))
    seconds = [[total(own, f"seconds_{actor}") for actor in ACTORS] for own in groups.values()]
    bred = [[sum((run.columns["generation"] > 0).sum() for run in own)] for own in groups.values()]
    times = 1_000 * np.array(seconds) / np.maximum(bred, 1)
    _bars(figure.subplots(), list(groups), times, ACTORS, "milliseconds a generation")
    figure.legend(loc="outside upper right", ncols=len(ACTORS))
    return figure


def plot_paper_surface(path: ArrayLike, pi: float = math.pi) -> Figure:
    """The paper's function, with the path of the best: one `[x, y]` for each generation."""
    points = np.asarray(path, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise ValueError(f"path must be a list of [x, y] points, got shape {points.shape}")
    figure = _figure(4)
    axes = figure.subplots()
    surface = PaperFunction(pi)(np.meshgrid(*np.linspace(LOW, HIGH, 700).T))
    extent = LOW[0], HIGH[0], LOW[1], HIGH[1]
    image = axes.imshow(surface, extent=extent, origin="lower", aspect="auto", cmap="viridis")
    figure.colorbar(image, label="f(x, y)")
    axes.plot(*points.T, "o-", color="white", markeredgecolor="black", label="path of the best")
    axes.plot(*points[-1], "*", color="red", markersize=16, markeredgecolor="black", label="last")
    axes.set(xlabel="x", ylabel="y")
    axes.legend(loc="lower left")
    return figure


def _bands(runs: Iterable[RunLog], column: str, label: str) -> tuple[Figure, Axes]:
    groups = grouped(runs)
    figure = _figure(3.6 + 0.12 * len(groups))
    axes = figure.subplots()
    for index, trials in enumerate(groups.values()):
        evaluations, (lower, median, upper) = quartiles(trials, column)
        style, color = ("-", "--", ":", "-.")[index // 10 % 4], f"C{index % 10}"
        marker = "o" if len(median) == 1 else ""
        axes.plot(evaluations, median, color=color, linestyle=style, marker=marker)
        axes.fill_between(evaluations, lower, upper, color=color, alpha=0.18, linewidth=0)
    axes.set(xlabel="evaluations", ylabel=label)
    axes.grid(alpha=0.3)
    # Named afterwards, because matplotlib hides a label that starts with an underscore.
    legend = figure.legend(axes.lines, ["-"] * len(groups), loc="outside lower center", ncols=2)
    for text, name in zip(legend.get_texts(), groups, strict=True):
        text.set(text=_shown(name), parse_math=False)
    return figure, axes


def _bars(axes: Axes, names: list[str], table: Any, parts: tuple[str, ...], label: str) -> None:
    starts = table.cumsum(axis=1) - table
    for index, part in enumerate(parts):
        axes.barh(range(len(names)), table[:, index], left=starts[:, index], label=part)
    axes.set_yticks(range(len(names)), [_shown(name) for name in names], parse_math=False)
    axes.set(xlabel=label, ylim=(len(names) - 0.4, -0.6))


def _shown(name: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def _figure(height: float) -> Figure:
    figure: Figure = _figure_class()(figsize=(9, height), layout="constrained")
    return figure


@functools.cache
def _figure_class() -> Any:
    def png(figure: Figure) -> bytes:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
        return buffer.getvalue()

    # A notebook draws a plain Figure only once pyplot has been set up.
    return type(
        "Figure", (import_extra("matplotlib.figure", "report").Figure,), {"_repr_png_": png}
    )
