"""The default algorithm in its other forms: of an earlier release, or fitted to a run."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from operators.engine import first_recipe
from pipeline._settings.algorithm import MAX_GENES, Algorithm
from pipeline._settings.evaluation import Evaluation
from pipeline._settings.problem import Problem

_WORKERS_PER_SOLUTION = 2
_LEAST_BATCH = 16
_LARGEST_BATCH = 500
"""Screening a batch costs the square of its size, so more workers get more generations instead."""


def batch_for(evaluation: Evaluation) -> int | None:
    """Without a barrier, the size of generation that suits so many workers."""
    batch = min(evaluation.workers // _WORKERS_PER_SOLUTION, _LARGEST_BATCH)
    return None if evaluation.barrier or batch < _LEAST_BATCH else batch


def plain_default(problem: Problem) -> Algorithm:
    return Algorithm.default(problem.space, objectives=problem.objectives.count)


def fitted(algorithm: Algorithm | None, problem: Problem, batch: int | None) -> Algorithm:
    """The default, also without its assisted branch, takes the form that suits the run."""
    plain = plain_default(problem)
    if algorithm is None or algorithm == plain:
        return _suited(problem, batch)
    if algorithm == replace(plain, assisted=None):
        return replace(_suited(problem, batch), assisted=None)
    return algorithm


def _suited(problem: Problem, batch: int | None) -> Algorithm:
    most = max(MAX_GENES // (4 * problem.space.size), 1)
    needs: dict[str, Any] = {"objectives": problem.objectives.count, "noisy": problem.noisy}
    return Algorithm.default(problem.space, batch=batch and min(batch, most), **needs)


def as_saved(
    algorithm: Algorithm | None,
    problem: Problem,
    batch: int | None,
    was_saved: Callable[[str, Any], bool],
) -> Algorithm:
    """What a program that gives `algorithm` meant when its checkpoint was saved.

    Whatever it takes from today's default, it may then have taken from the first release's, or
    from the form that suited that start.
    """
    default, roles = plain_default(problem), {}
    recipes = dict(first_recipe(problem.space)), vars(_suited(problem, batch))
    for role, own in vars(algorithm or default).items():
        meant = (_carried_over(own, getattr(default, role), each[role]) for each in recipes)
        roles[role] = next((each for each in meant if was_saved(role, each)), own)
    return Algorithm(**roles)


def _carried_over(own: Any, default: Any, other: Any) -> Any:
    """`other`, with the changes that lead from `default` to `own`."""
    if own == default:
        return other
    if type(own) is not type(default) or not (is_dataclass(own) and is_dataclass(other)):
        return own
    shared = {field.name for field in fields(own)} & {field.name for field in fields(other)}
    changes = {name: getattr(own, name) for name in shared}
    try:
        return replace(other, **{k: v for k, v in changes.items() if v != getattr(default, k)})  # type: ignore[type-var]
    except (ValueError, TypeError):
        return own
