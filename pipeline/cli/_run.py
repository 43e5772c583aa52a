"""`assisted-ga run`."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline import Evaluation, Result, Stop, Trial
from pipeline._arguments import Arguments
from pipeline._settings.describe import describe
from pipeline.cli import _shared as shared
from pipeline.cli._interruptible import execute
from pipeline.cli._loading import (
    ALGORITHM_NAMES,
    ProblemName,
    file_name,
    load_algorithm,
    load_problem,
)

_BARRIER = "Without it no generation waits for its slowest call, but a seed does not repeat a run."
_LISTED = 20
_KNOWN = "Earlier points: a checkpoint, a log, or a CSV with the parameters' and a fitness column."


def run(
    problem: ProblemName,
    algorithm: Annotated[str, typer.Option(help=f"One of: {ALGORITHM_NAMES}.")] = "default",
    seed: shared.Seed = None,
    generations: shared.Generations = None,
    evaluations: shared.Evaluations = None,
    seconds: shared.Seconds = None,
    target: shared.Target = None,
    stagnation: shared.Stagnation = None,
    workers: Annotated[int, typer.Option(help="Evaluations at once.")] = 1,
    executor: Annotated[str, typer.Option(help="'thread', 'process' or 'caller'.")] = "thread",
    timeout: Annotated[float | None, typer.Option(help="Seconds for one evaluation.")] = None,
    retries: Annotated[int, typer.Option(help="Further tries of a failed evaluation.")] = 0,
    on_error: Annotated[str, typer.Option(help="'raise', or 'worst' to go on.")] = "raise",
    barrier: Annotated[bool, typer.Option(help=_BARRIER)] = True,
    known: Annotated[Path | None, typer.Option(help=_KNOWN)] = None,
    log: shared.LogPath = None,
    label: shared.Label = None,
    checkpoint: shared.Checkpoint = None,
    resume: shared.Resume = False,
    json: shared.Json = False,
) -> None:
    """Optimise a Problem from a Python file. With no limit given, it takes 20,000 evaluations."""
    stop = Stop(
        generations=generations,
        evaluations=evaluations,
        seconds=seconds,
        target=target,
        stagnation=stagnation,
    )
    policy: Any = on_error
    evaluation = Evaluation(
        workers=workers,
        executor=executor,
        timeout=timeout,
        retries=retries,
        on_error=policy,
        barrier=barrier,
    )
    loaded = load_problem(problem)
    job = Arguments(
        loaded,
        load_algorithm(algorithm, loaded),
        stop=stop,
        seed=seed,
        known=known,
        evaluation=evaluation,
        log=log,
        label=label or file_name(problem),
        checkpoint=checkpoint,
        resume=resume,
    )
    execute(job, partial(_report, json=json))


def _report(result: Result, json: bool) -> None:
    public = {each.name: getattr(result, each.name) for each in fields(result) if each.repr}
    if result.standard_error is None:
        del public["standard_error"]
    front = result.front if isinstance(result.best_fitness, tuple | dict) else None
    if json:
        if front is not None:
            public["front"] = [
                {"number": t.number, "solution": t.solution, "fitness": t.fitness} for t in front
            ]
        shared.print_json(public)
        return
    if not result.feasible:
        print("No feasible solution was found. This one came closest:")
    public["seconds"] = round(result.seconds, 3)
    if hasattr(result.best, "tolist"):
        public["best"] = result.best.tolist()
    for name, value in public.items():
        print(f"{name.replace('_', ' '):<13} {value}")
    if front:
        _print_front(front)
    for remark in result.remarks:
        print(f"{remark}.")


def _print_front(front: Sequence[Trial]) -> None:
    """From one end to the other. `--json` has all of it."""
    trials = sorted(
        front, key=lambda t: [*t.fitness.values()] if isinstance(t.fitness, dict) else t.fitness
    )
    print(f"{'front':<14}{len(trials):,}" + f", of which {_LISTED}:" * (len(trials) > _LISTED))
    for place in sorted({step * (len(trials) - 1) // (_LISTED - 1) for step in range(_LISTED)}):
        print(f"  {trials[place].fitness} at {describe(trials[place].solution)}")
