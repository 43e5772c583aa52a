"""The default search of numbers at the budgets that costly functions get, beside its peers."""

import time
import tracemalloc
from functools import partial

import numpy as np

from benchmarks.continuous import BATCHES, MARKS, NAMED, SCREENING, main, table
from benchmarks.continuous_suites import TARGETS, bbob, g_problems, mixint, unbounded
from operators import Real
from pipeline import Problem, Stop, run_ga_sync

GAPS = 10.0 ** -np.arange(1, 6)
WHOLE = ["Default", "assisted=None", "Optuna TPE", "CMA-ES", "Random"]
REAL = ["Default", "assisted=None", "lq-CMA-ES", "COBYQA"]
SUITES = {
    "mixint5": ("bbob-mixint, 5 variables", mixint, (5, (1, 2)), (25, 50, 100, 200), WHOLE),
    "bbob5": ("BBOB, 5 variables", bbob, (5, (1, 2)), (25, 50, 100, 200), [*REAL, *NAMED]),
    "bbob10": ("BBOB, 10 variables", bbob, (10, (1,)), (50, 100, 200, 500), REAL),
    "mixint10": (
        "bbob-mixint, 10 variables",
        mixint,
        (10, (1,)),
        (200, 1_000, 5_000),
        ["Default", "CMA-ES"],
    ),
    "constrained": ("G problems", g_problems, (1,), (100, 200, 1_000), ["Default", "COBYQA"]),
    "ablation": ("Ablation", bbob, (5, (1, 2)), (25, 50, 100, 200), ["Default", *SCREENING]),
    "batches": ("Batches", bbob, (5, (1,)), (50, 200, 1_000), list(BATCHES)[1:]),
}
"""The title, the suite and its arguments, the budgets, and the searches."""


def scores(bench, name, suite, arguments, budget):
    """The share of the targets that was reached at each of the marks."""
    errors = bench.errors(name, suite, *arguments, 20 if bench.quick else budget)
    return (errors[..., None] <= (GAPS if suite is g_problems else TARGETS)).mean(axis=(0, 2))


def suite_table(key, bench):
    title, suite, arguments, budgets, names = SUITES[key]

    def row(name):
        reached = scores(bench, name, suite, arguments, budgets[-1])
        return name, *(f"{score:.3f}" for score in reached[np.isin(MARKS, budgets)])

    table(title, ["Search", *(f"{budget:,}" for budget in budgets)], map(row, names))


def unbounded_table(bench):
    def row(bounds):
        errors = bench.errors("Default", unbounded, *bounds, 3, 20 if bench.quick else 6_000)
        medians = np.median(errors[:, np.isin(MARKS, (500, 2_000, 3_600, 6_000))], axis=0)
        return bounds, *("< 1e-6" if error < 1e-6 else f"{error:.0e}" for error in medians)

    rows = map(row, [(-1e20, 1e20), (-1e20, 3e20)])
    table("Very wide bounds: median error", ["Bounds", "500", "2,000", "3,600", "6,000"], rows)


def rosenbrock(x):
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def cost_table(bench):
    """Memory is traced in a run of its own, since tracing slows a run down."""

    def row(size, count):
        space, budget = Real(-5, 5, size=size), 24 if bench.quick else 200
        known = [(x, rosenbrock(x)) for x in space.sample(count, np.random.default_rng(0))]
        problem, stop = Problem(rosenbrock, space, maximize=False), Stop(evaluations=budget)
        run = partial(run_ga_sync, problem, stop=stop, seed=1, known=known or None)
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        started = time.process_time()
        run()
        each = (time.process_time() - started) / budget
        return f"{size:,}", f"{count:,}", f"{each * 1e3:.1f}", f"{peak / 1e6:.1f}"

    run_ga_sync(Problem(rosenbrock, Real(0, 1, size=2)), stop=Stop(evaluations=30))  # imports
    cases = [(5, 0), (10, 0), (60, 0), (100, 0), (1_000, 0), (5, 10_000)]
    header = ["Genes", "Known points", "CPU ms an evaluation", "Peak MB"]
    table("The search's own cost over 200 evaluations", header, (row(*case) for case in cases))


def plot(bench, path):
    from matplotlib.figure import Figure

    figure, colours = Figure(figsize=(11, 4), layout="constrained"), {}
    for axes, key in zip(figure.subplots(1, 3), ("bbob5", "bbob10", "mixint5"), strict=True):
        title, suite, arguments, budgets, names = SUITES[key]
        shown = budgets[-1] >= MARKS
        for name in names:
            reached = scores(bench, name, suite, arguments, budgets[-1])[shown]
            colour = colours.setdefault(name, f"C{len(colours)}")
            width = 2.5 if name == "Default" else 1.3
            axes.plot(MARKS[shown], reached, colour, label=name, linewidth=width)
        axes.set(title=title, xlim=(0, budgets[-1]), ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.supxlabel("Evaluations")
    figure.supylabel("Share of targets reached")
    figure.savefig(path, dpi=100)


TABLES = {key: partial(suite_table, key) for key in SUITES}
TABLES |= {"unbounded": unbounded_table, "cost": cost_table}

if __name__ == "__main__":
    main(__doc__, TABLES, plot)
