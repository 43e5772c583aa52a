"""Cities and their distances, wherever they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from operators.engine import Floats

MAX_CITIES = 100_000
MAX_MATRIX_CITIES = 5_000
MAX_MAGNITUDE = 1e100
"""Squares and sums of larger numbers could overflow."""


@dataclass(frozen=True, eq=False)
class Instance:
    metric: str
    """One of `operators._tours.metrics.METRICS`."""
    table: Floats
    """The matrix, or a row of coordinates for each city: on a sphere, latitude and longitude."""
    title: str = ""
    first_number: int = 1
    """What the file calls city 0."""
    names: Sequence[str] | None = None
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Coordinates to write out and to draw, by heading."""
    from_csv: bool = False
    remark: str = ""
    """What was assumed in reading the file."""


def require_size(cities: int, matrix: bool) -> None:
    limit = MAX_MATRIX_CITIES if matrix else MAX_CITIES
    if cities < 1:
        raise ValueError("there are no cities; give at least one")
    if cities > limit:
        kind = "a distance matrix" if matrix else "coordinates"
        raise ValueError(f"{cities:,} cities are more than the limit of {limit:,} for {kind}")


def checked_matrix(matrix: Floats, first_number: int, names: Sequence[str] | None = None) -> Floats:
    """The distances with a diagonal of 0, which files often fill with a large number instead."""

    def city(index: int) -> str:
        return repr(names[index]) if names else f"city {index + first_number}"

    np.fill_diagonal(matrix, 0)
    wrong = ~((matrix >= 0) & (matrix <= MAX_MAGNITUDE))
    if wrong.any():
        a, b = divmod(int(wrong.argmax()), len(matrix))
        raise ValueError(
            f"the distance from {city(a)} to {city(b)} is "
            f"{matrix[a, b]:g}, but must be a number from 0 to {MAX_MAGNITUDE:g}; for a road "
            "that does not exist, give a large one"
        )
    if (matrix == matrix.T).all():
        return matrix
    # Distances computed in each direction may differ in their last digits.
    wrong = abs(matrix - matrix.T) > 1e-12 * matrix
    if wrong.any():
        a, b = divmod(int(wrong.argmax()), len(matrix))
        raise ValueError(
            f"the distances are asymmetric: {city(a)} to {city(b)} is "
            f"{matrix[a, b]:.15g}, and back is {matrix[b, a]:.15g}. Only the symmetric problem "
            "is supported"
        )
    return np.minimum(matrix, matrix.T)
