"""`assisted-ga paper`: the paper's experiment, beside its published means."""

from contextlib import nullcontext
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from operators.engine import require_count
from pipeline import Algorithm, Problem, Result, Stop, run_ga_sync
from pipeline._records.progress import progress_bar
from pipeline.cli import _shared as shared
from pipeline.problems import paper_problem

_PUBLISHED = {
    10: {
        "canonical": {"initial_best": 32.75, "final_best": 33.52, "gain": 2.48, "seconds": 0.382},
        "assisted": {"initial_best": 32.75, "final_best": 38.02, "gain": 16.53, "seconds": 0.430},
    },
    30: {
        "canonical": {"initial_best": 31.79, "final_best": 33.15, "gain": 4.52, "seconds": 1.230},
        "assisted": {"initial_best": 31.79, "final_best": 38.14, "gain": 20.68, "seconds": 1.398},
    },
}
_TABLES = {
    "initial_best": ("1. Best of the first population", ".2f"),
    "final_best": ("2. Final best", ".2f"),
    "gain": ("3. Gain over the initial best, %", ".2f"),
    "seconds": ("4. Seconds (the paper's on its own machine)", ".3f"),
}
_EQUAL = "canonical_at_equal_evaluations"


def paper(
    trials: Annotated[int, typer.Option(help="Paired trials for each length of run.")] = 10,
    seed: Annotated[int, typer.Option(help="The first trial's seed; the rest count up.")] = 1,
    pi: Annotated[float, typer.Option(help="The paper computed with 3.14.")] = 3.14,
    log: shared.LogPath = None,
    json: shared.Json = False,
) -> None:
    """Repeat Camilo and Yamanaka's experiment, and log it under runs/."""
    require_count("--trials", trials)
    problem, log = paper_problem(pi), log or shared.new_path("paper", ".jsonl")
    done: dict[int, list[dict[str, Result]]] = {generations: [] for generations in _PUBLISHED}
    with progress_bar() if shared.wants_progress() else nullcontext() as show:
        for trial in range(trials):
            for generations, results in done.items():
                results.append(_trial(problem, generations, seed + trial, log))
            if show:
                show((trial + 1) / trials, f"trial {trial + 1} of {trials}")
    experiments = [
        {"generations": generations, "published": _PUBLISHED[generations]}
        | {name: _means([trial[name] for trial in results]) for name in results[0]}
        for generations, results in done.items()
    ]
    if json:
        settings = {"trials": trials, "seed": seed, "pi": pi, "log": str(log)}
        shared.print_json(settings | {"experiments": experiments})
        return
    print(f"Means of {trials} paired trials from seed {seed}, with pi = {pi}.")
    if pi != 3.14:
        print("The published figures were computed with pi = 3.14.")
    _print_tables(experiments)
    print(f"Log: {log}")


def _trial(problem: Problem, generations: int, seed: int, log: Path) -> dict[str, Result]:
    def run(name: str, algorithm: Algorithm, stop: Stop) -> Result:
        label = f"{name}, {generations} generations"
        return run_ga_sync(problem, algorithm, stop=stop, seed=seed, log=log, label=label)

    canonical = run("canonical", Algorithm.canonical(), Stop(generations=generations))
    assisted = run("assisted", Algorithm.paper(), Stop(generations=generations))
    budget = Stop(evaluations=assisted.evaluations)
    equal = run("canonical on the budget of assisted", Algorithm.canonical(), budget)
    return {"canonical": canonical, "assisted": assisted, _EQUAL: equal}


def _means(results: list[Result]) -> dict[str, float]:
    starts = [result.history[0].best or 0.0 for result in results]
    ends = [result.best_fitness for result in results]
    return {
        "initial_best": fmean(starts),
        "final_best": fmean(ends),
        "gain": fmean(100 * (end / start - 1) for start, end in zip(starts, ends, strict=True)),
        "seconds": fmean(result.seconds for result in results),
        "evaluations": fmean(result.evaluations for result in results),
    }


def _print_tables(experiments: list[dict[str, Any]]) -> None:
    console, names = Console(highlight=False), ("canonical", "assisted")
    for figure, (title, form) in _TABLES.items():
        headers = "Generations", "Canonical", "(published)", "Assisted", "(published)"
        table = Table(*headers, title=title, title_justify="left")
        for row in experiments:
            cells = [source[name][figure] for name in names for source in (row, row["published"])]
            table.add_row(str(row["generations"]), *(format(cell, form) for cell in cells))
        console.print(table)
    columns = "Generations", "Canonical", "Assisted", "Canonical, equal evaluations"
    table = Table(*columns, title="Final best (evaluations)", title_justify="left")
    for row in experiments:
        means = [row[name] for name in (*names, _EQUAL)]
        cells = [f"{mean['final_best']:.2f} ({mean['evaluations']:,.0f})" for mean in means]
        table.add_row(str(row["generations"]), *cells)
    console.print(table)
