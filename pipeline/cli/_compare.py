"""`assisted-ga compare` and `assisted-ga sweep`."""

import ast
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline import Evaluation, Stop, analysis
from pipeline.cli import _shared as shared
from pipeline.cli._loading import ALGORITHM_NAMES, ProblemName, load_algorithm, load_problem
from pipeline.cli._shared import output_to_stderr

_Trials = Annotated[int, typer.Option(help="Paired trials of each algorithm.")]
_Workers = Annotated[int, typer.Option(help="Trials at once, each in a process of its own.")]


def compare(
    problem: ProblemName,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(help=f"Give two or more of: {ALGORITHM_NAMES}.", show_default=False),
    ] = None,
    trials: _Trials = 20,
    seed: shared.Seed = None,
    evaluations: shared.Evaluations = None,
    generations: shared.Generations = None,
    seconds: shared.Seconds = None,
    target: shared.Target = None,
    workers: _Workers = 1,
    on_error: shared.OnError = "raise",
    log: shared.LogPath = None,
    json: shared.Json = False,
) -> None:
    """Compare algorithms in paired trials.

    With no algorithm named, the default meets itself without assisted crossover. With no limit
    given, each run takes 2,000 evaluations. The log goes under runs/.
    """
    loaded = load_problem(problem)
    algorithms = {name: load_algorithm(name, loaded) for name in algorithm} if algorithm else None
    stop = Stop(evaluations=evaluations, generations=generations, seconds=seconds, target=target)
    study = partial(analysis.compare, loaded, algorithms, trials=trials, stop=stop, seed=seed)
    _conduct(study, workers, on_error, log or shared.new_path("compare", ".jsonl"), json)


def sweep(
    problem: ProblemName,
    settings: Annotated[
        list[str],
        typer.Option(
            "--set",
            help="A setting and its values, as in population=20,50 or assisted.mothers=1,5,15. "
            "Repeat it for a grid.",
        ),
    ],
    algorithm: Annotated[str, typer.Option(help=f"To vary: {ALGORITHM_NAMES}.")] = "default",
    trials: _Trials = 20,
    seed: shared.Seed = None,
    evaluations: shared.Evaluations = None,
    generations: shared.Generations = None,
    seconds: shared.Seconds = None,
    target: shared.Target = None,
    workers: _Workers = 1,
    on_error: shared.OnError = "raise",
    log: shared.LogPath = None,
    json: shared.Json = False,
) -> None:
    """Compare every combination of settings in paired trials.

    With no limit given, each run takes 2,000 evaluations. The log goes under runs/.
    """
    grid: dict[str, list[Any]] = {}
    for name, values in map(_read_setting, settings):
        grid.setdefault(name, []).extend(values)
    loaded = load_problem(problem)
    base = load_algorithm(algorithm, loaded)
    stop = Stop(evaluations=evaluations, generations=generations, seconds=seconds, target=target)
    study = partial(analysis.sweep, loaded, grid, base, trials=trials, stop=stop, seed=seed)
    _conduct(study, workers, on_error, log or shared.new_path("sweep", ".jsonl"), json)


def _read_setting(text: str) -> tuple[str, list[Any]]:
    name, _, values = text.partition("=")
    try:
        return name.strip(), list(ast.literal_eval(f"({values},)"))
    except (ValueError, SyntaxError):
        raise ValueError(
            f"--set takes NAME=VALUE,VALUE with Python literals as values, got {text!r}"
        ) from None


def _conduct(
    study: Callable[..., analysis.Comparison], workers: int, on_error: Any, log: Path, json: bool
) -> None:
    evaluation, progress = Evaluation(on_error=on_error), shared.wants_progress()
    with output_to_stderr():
        comparison = study(workers=workers, evaluation=evaluation, log=log, progress=progress)
    if json:
        facts = {name: value for name, value in asdict(comparison).items() if value is not None}
        shared.print_json(facts | {"log": str(log)})
    else:
        print(f"{comparison}\nLog: {log}")
