"""Figures of how runs went."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline._storage.run_log import ACTORS, RunLog
from pipeline.analysis._figures import add_legend, new_figure, shown
from pipeline.analysis._groups import (
    Curve,
    by_problem,
    curve_of,
    grouped,
    improvements,
    quartiles,
    total,
)
from pipeline.analysis._study import Study
from pipeline.problems._paper import HIGH, LOW, PaperFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_convergence(runs: Iterable[RunLog]) -> Figure:
    """The best feasible fitness against evaluations: median and quartiles over each group's runs.

    With several objectives it is the hypervolume, against one reference for each problem.
    """
    runs = list(runs)
    return draw_convergence(grouped(runs), [Study(own) for own in by_problem(runs)])


def draw_convergence(groups: Mapping[str, list[RunLog]], studies: list[Study]) -> Figure:
    curves = {run: curve for study in studies for run, curve in study.progress.items()}
    measures = {"hypervolume" if study.several else "best fitness" for study in studies}
    figure, axes = _bands(groups, curves, " or ".join(sorted(measures)))
    low, high = axes.dataLim.intervaly
    if is_logarithmic(low, high) and "hypervolume" not in measures:
        drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        if low > 0:
            axes.set_yscale("log")
        elif drawn.any():
            axes.set_yscale("symlog", linthresh=max(drawn[drawn > 0].min(), high * 1e-30))
    return figure


def is_logarithmic(low: float, high: float) -> bool:
    """Whether a best fitness between these is drawn on such a scale."""
    return bool(0 <= low < high / 1_000)


def plot_diversity(runs: Iterable[RunLog]) -> Figure:
    """The population's diversity against evaluations: median and quartiles."""
    curves = {run: curve_of(run, "diversity") for run in runs}
    return _bands(grouped(curves), curves, "diversity")[0]


def plot_branches(runs: Iterable[RunLog]) -> Figure:
    """Each branch's share of the evaluations, and of the generations with a new best."""
    groups = grouped(runs)
    figure = new_figure(1.6 + 0.35 * len(groups))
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
    figure = new_figure(1.6 + 0.35 * len(groups))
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
    figure = new_figure(4)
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


def _bands(
    groups: Mapping[str, list[RunLog]], curves: Mapping[RunLog, Curve], label: str
) -> tuple[Figure, Axes]:
    figure = new_figure(3.6 + 0.12 * len(groups))
    axes = figure.subplots()
    for index, runs in enumerate(groups.values()):
        evaluations, (lower, median, upper) = quartiles([curves[run] for run in runs])
        style, color = ("-", "--", ":", "-.")[index // 10 % 4], f"C{index % 10}"
        marker = "o" if len(median) == 1 else ""
        axes.plot(evaluations, median, color=color, linestyle=style, marker=marker)
        axes.fill_between(evaluations, lower, upper, color=color, alpha=0.18, linewidth=0)
    axes.set(xlabel="evaluations", ylabel=label)
    axes.grid(alpha=0.3)
    add_legend(figure, list(axes.lines), list(groups))
    return figure, axes


def _bars(axes: Axes, names: list[str], table: Any, parts: tuple[str, ...], label: str) -> None:
    starts = table.cumsum(axis=1) - table
    for index, part in enumerate(parts):
        axes.barh(range(len(names)), table[:, index], left=starts[:, index], label=part)
    axes.set_yticks(range(len(names)), [shown(name) for name in names], parse_math=False)
    axes.set(xlabel=label, ylim=(len(names) - 0.4, -0.6))
