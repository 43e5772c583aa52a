"""How the commands print a result."""

from collections.abc import Sequence
from dataclasses import fields

from pipeline import Result, Trial
from pipeline._settings.describe import describe
from pipeline.cli import _shared as shared

_LISTED = 20


def print_result(result: Result, json: bool) -> None:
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
