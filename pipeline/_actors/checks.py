"""Checks of what users' operators and actors produce. `source` begins each error's sentence."""

import reprlib
from typing import Any, TypeVar

import numpy as np

from operators import Assistance, Context, Population, Space
from operators.engine import Genes, Indices, State

_T = TypeVar("_T")


def checked_type(source: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise ValueError(f"{source} {reprlib.repr(value)}, where {kind.__name__} was expected")
    return value


def checked_rows(source: str, rows: Any, count: int, population: int) -> Indices:
    array = np.array(rows)
    if array.shape != (count,) or array.dtype.kind not in "iu":
        raise ValueError(
            f"{source} {array.dtype} of shape {array.shape}, where {count} rows were expected"
        )
    outside = (array < 0) | (array >= population)
    if outside.any():
        raise ValueError(f"{source} row {array[outside][0]} of a population of {population}")
    return array.astype(np.intp)


def checked_genes(source: str, genes: Any, space: Space, count: int | None = None) -> Genes:
    """A copy in the space's type, so that its owner may go on changing the original."""
    try:
        array = np.asarray(genes)
    except ValueError:
        raise ValueError(f"{source} rows of unequal length") from None
    if array.ndim != 2 or array.shape != (len(array) if count is None else count, space.size):
        raise ValueError(
            f"{source} genes of shape {array.shape}, where shape "
            f"({'any' if count is None else count}, {space.size}) was expected"
        )
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{source} genes of type {array.dtype}, where numbers were expected")
    with np.errstate(invalid="ignore"):
        stored = array.astype(space.dtype)
    legal = space.contains(stored) & (stored == array).all(axis=1)
    if not legal.all():
        raise ValueError(f"{source} the genes {array[legal.argmin()]}, which are outside {space!r}")
    return stored


def checked_population(
    source: str, value: object, context: Context, count: int | None
) -> Population:
    population = checked_type(source, value, Population)
    genes = checked_genes(source, population.genes, context.space, count)
    shape = (len(genes), *context.population.values.shape[1:])
    fits = population.values.shape == shape or not (len(genes) or population.values.size)
    if not fits or population.violations.shape != (len(genes),):
        raise ValueError(f"{source} a Population without one value and one violation for each row")
    return Population(
        genes, population.values.astype(float).reshape(shape), population.violations.astype(float)
    )


def checked_assistance(source: str, value: object, context: Context) -> Assistance:
    assistance = checked_type(source, value, Assistance)
    supers = checked_population(source, assistance.supers, context, None)
    return Assistance(supers, int(assistance.rounds), _checked_state(source, assistance.state))


def _checked_state(source: str, state: State) -> State:
    arrays = {name: np.array(value) for name, value in state.items()}
    for name, array in arrays.items():
        if not isinstance(name, str) or array.dtype.kind not in "biuf":
            raise ValueError(f"{source} state[{name!r}], but state holds numbers under strings")
    return arrays
