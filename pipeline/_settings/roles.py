"""Catches an operator in the wrong role before any evaluation is paid for."""

import inspect

from operators.engine import ContextCrossover, ContextMutation, Operator

_ARGUMENTS = {
    "selection": ("scores", "count", "rng"),
    "crossover": ("first", "second", "space", "rng"),
    "mutation": ("genes", "space", "rng"),
    "replacement": ("outcome", "rng"),
    "assisted": ("context", "evaluate", "rng"),
    "restarts": ("context", "rng"),
}


def require_role(role: str, operator: object) -> None:
    if isinstance(operator, type):
        raise TypeError(f"{role} got a class; pass {operator.__name__}() instead")
    if role == "restarts" and not isinstance(operator, Operator):
        raise TypeError(f"restarts must be one of the built-in rules or None, got {operator!r}")
    if not _fits(role, operator):
        raise TypeError(
            f"{role}={operator!r} cannot serve as {role}, which is a synchronous callable "
            f"that takes ({', '.join(_ARGUMENTS[role])})"
        )


def _fits(role: str, operator: object) -> bool:
    if isinstance(operator, ContextCrossover):
        return role == "crossover"
    if isinstance(operator, ContextMutation):
        return role == "mutation"
    if not callable(operator) or inspect.iscoroutinefunction(operator):
        return False
    try:
        arguments = inspect.signature(operator).bind(*_ARGUMENTS[role]).arguments
    except TypeError:
        return False
    except ValueError:  # compiled callables may have no signature to check
        return True
    # Built-in operators name their arguments as above, which tells roles of equal length apart.
    return not isinstance(operator, Operator) or tuple(arguments) == _ARGUMENTS[role]
