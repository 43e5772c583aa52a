"""The default algorithm in its other forms: of an earlier release, or fitted to a run."""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from operators.engine import Recipe
from pipeline._settings.algorithm import Algorithm


def as_saved(
    algorithm: Algorithm,
    default: Algorithm,
    others: Iterable[Recipe],
    was_saved: Callable[[str, Any], bool],
) -> Algorithm:
    """What a program that gives `algorithm` meant when its checkpoint was saved.

    Whatever it takes from today's `default` it may then have taken from one of the `others`.
    """
    roles, recipes = {}, [dict(recipe) for recipe in others]
    for role, own in vars(algorithm).items():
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
