"""The default search of discrete and mixed spaces beside PyGAD, DEAP and pymoo.

Run as `python -m benchmarks.discrete [pbo] [others] [numbers] [ablation] [--plot PATH] [--quick]`.
"""

import argparse
import functools
import itertools
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binomtest

from benchmarks import discrete_problems as problems
from benchmarks import discrete_searches as searches
from operators import Binary, FittestDistinct
from operators.engine import first_recipe
from pipeline import Algorithm, Problem, run_ga_sync

BUDGET = 20_000
SEARCHES = {
    "Default": searches.ours,
    "`assisted=None`": searches.unassisted,
    "PyGAD": searches.pygad_ga,
    "DEAP": searches.deap_ga,
    "pymoo": searches.pymoo_ga,
}
PBO_SETTINGS = {
    # The instance of each run, the bits and the budget.
    "Instance 1": ((1, 1, 1), 100, BUDGET),
    "Flipped (instances 2–4)": ((2, 3, 4), 100, BUDGET),
    "Shuffled (instances 51–53)": ((51, 52, 53), 100, BUDGET),
    "Shuffled, 25 bits": ((51, 52, 53), 25, 5_000),
    "Shuffled, 225 bits": ((51,), 225, BUDGET),
    "Shuffled, 500 evaluations": ((51, 52, 53), 100, 500),
    "Shuffled, 25 bits, 500 evaluations": ((51, 52, 53), 25, 500),
}


def _changing(role, **changes):
    def vary(algorithm):
        return replace(algorithm, **{role: replace(getattr(algorithm, role), **changes)})

    return vary


_FLAGS = ("alter", "linkage", "slack", "trade", "combine", "predict", "drift")
ABLATIONS = {
    "No assisted branch": lambda algorithm: replace(algorithm, assisted=None),
    **{f"`{flag}=False`": _changing("assisted", **{flag: False}) for flag in _FLAGS},
    "crossover `adapt=False`": _changing("crossover", adapt=False),
    "mutation `adapt=False`": _changing("mutation", adapt=False),
    "`families=False`": lambda algorithm: replace(algorithm, replacement=FittestDistinct()),
    "`restarts=None`": lambda algorithm: replace(algorithm, restarts=None),
}
_REPEATING = _changing("mutation", novel=False)
ABLATED = {
    # The problem's size, and the budget.
    "knapsack": (100, 5_000),
    "machines": (40, 3_000),
    "assignment": (12, BUDGET),
    "wide_integers": (10, 5_000),
    "mixed_rastrigin": (10, 10_000),
}


def breeding(space):
    """The discrete search with `anneal=False`, in which its other options show on their own."""
    return Algorithm(**first_recipe(space))


@functools.cache
def trace(search, problem, arguments, seed, budget):
    case = getattr(problems, problem)(*arguments)
    if search in SEARCHES:
        return SEARCHES[search](case, seed, budget)
    algorithm = breeding(case.space)
    if search != "Breeding":
        algorithm = ABLATIONS[search](algorithm)
    return searches.ours(case, seed, budget, lambda default: algorithm)


def solving_times(search, setting, quick):
    """The evaluations that each PBO run took to find the optimum; infinite if it did not."""
    instances, size, budget = PBO_SETTINGS[setting]
    functions = problems.PBO_FUNCTIONS
    if quick:
        instances, functions, budget = instances[:1], functions[:2], min(budget, 1_000)
    ends = [
        trace(search, "pbo", (function, instance, size), seed, budget)[-1]
        for function in functions
        for seed, instance in enumerate(instances, 1)
    ]
    times = np.array([spent if cost <= problems.SOLVED else np.inf for spent, cost in ends])
    return times.reshape(len(functions), -1)


def final_costs(search, problem, budget, runs, quick):
    seeds, budget = ([1], min(budget, 300)) if quick else (range(1, runs + 1), budget)
    costs = [trace(search, problem, (seed,), seed, budget)[-1][1] for seed in seeds]
    # Differences below the goal only show where in a generation a run happened to stop.
    return np.maximum(costs, getattr(problems, problem)(1).goal or -np.inf)


def table(header, rows):
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def pbo(quick):
    rows = []
    for setting in PBO_SETTINGS:
        # The peers treat 0 and 1 alike, so flipped bits would only repeat their first row.
        names = list(SEARCHES)[: 2 if setting.startswith("Flipped") else None]
        times = [solving_times(search, setting, quick) for search in names]
        solved = [np.isfinite(own).sum() for own in times] + ["–"] * (len(SEARCHES) - len(names))
        rows.append([setting, times[0].size, *solved])
    table(["PBO runs that found the optimum", "Of", *SEARCHES], rows)
    solved = [np.isfinite(solving_times(search, "Instance 1", quick)).sum(1) for search in SEARCHES]
    rows = zip(problems.PBO_FUNCTIONS, *solved, strict=False)
    table(["Function, instance 1", *SEARCHES], [row for row in rows if row[1] < 3])


def others(quick, chosen=problems.OTHERS):
    names, budgets = ("Default", "`assisted=None`", "pymoo"), {500: 15, BUDGET: 5}
    rows = [
        [problem.__name__]
        + [
            f"{np.median(final_costs(search, problem.__name__, budget, runs, quick)):.4g}"
            for budget, runs in budgets.items()
            for search in names
        ]
        for problem in chosen
    ]
    table(["Median cost", *(f"{name}, {budget:,}" for budget in budgets for name in names)], rows)


def numbers(quick):
    others(quick, problems.NUMERIC)


def record(search, runs):
    """Breeding's wins and losses. Of two runs that reach the goal, the sooner one wins."""

    def end(search, problem, arguments, seed, budget):
        spent, cost = trace(search, problem, arguments, seed, budget)[-1]
        goal = getattr(problems, problem)(*arguments).goal
        return (goal, spent) if goal is not None and cost <= goal else (cost, np.inf)

    pairs = [(end("Breeding", *run), end(search, *run)) for run in runs]
    wins, losses = sum(a < b for a, b in pairs), sum(a > b for a, b in pairs)
    if not wins + losses:
        return ""
    shown = binomtest(wins, wins + losses).pvalue < 0.05
    return f"**{wins}–{losses}**" if shown else f"{wins}–{losses}"


def ablation(quick):
    seeds, most = (range(1), 300) if quick else (range(301, 331), BUDGET)
    instances = (51,) if quick else (51, 52, 53)
    columns = {
        "PBO, shuffled": [
            ("pbo", (function, instance, 100), seed, most)
            for function in problems.PBO_FUNCTIONS
            for seed, instance in enumerate(instances, 1)
        ]
    }
    for name, (size, budget) in ABLATED.items():
        runs = [(name, (seed, size), seed, min(budget, most)) for seed in seeds]
        columns[f"{name}, {size} genes, {budget:,}"] = runs
    rows = ([search, *(record(search, runs) for runs in columns.values())] for search in ABLATIONS)
    table(["Change", *columns], rows)

    for name in ("mixed_rastrigin", "pressure_vessel"):
        longer = [(name, (seed,), seed, most) for seed in seeds]
        print(f"`families=False`, {name}, {most:,}:", record("`families=False`", longer))
    space = Binary(12)
    problem, default = Problem(sum, space), breeding(space)
    for name, algorithm in (("Breeding", default), ("`novel=False`", _REPEATING(default))):
        result = run_ga_sync(problem, algorithm, seed=1)
        print(
            f"{name} ends a search of 12 bits as {result.stop_reason} after "
            f"{result.generations:,} generations and {result.evaluations:,} evaluations."
        )


def plot(path, quick):
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels, spent = figure.subplots(1, 2, sharey=True), np.geomspace(100, BUDGET, 200)
    for axes, setting in zip(panels, ("Instance 1", "Shuffled (instances 51–53)"), strict=True):
        for search in SEARCHES:
            times = np.sort(solving_times(search, setting, quick).ravel())
            axes.step(spent, times.searchsorted(spent, "right"), label=search.strip("`"))
        axes.set(title=setting, xscale="log", xlabel="Evaluations", ylim=(0, len(times)))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("PBO runs that found the optimum")
    panels[0].legend()
    figure.savefig(path, dpi=100)


def main():
    parts = {part.__name__: part for part in (pbo, others, numbers, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--plot", help="where to save the convergence plot")
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts {sorted(unknown)}; choose from {list(parts)}")
    for name in arguments.parts or parts:
        parts[name](arguments.quick)
    if arguments.plot:
        plot(arguments.plot, arguments.quick)


if __name__ == "__main__":
    main()
