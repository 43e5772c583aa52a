"""Reads a CSV with a row for each place."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from operators.engine import Floats
from pipeline._text import Cell, Row, Table, plain_text, read_numbers, unescape_cell
from pipeline.problems._tsp import strays, units
from pipeline.problems._tsp.columns import HOW_TO_NAME, Axes, name_column, only_way
from pipeline.problems._tsp.instance import MAX_CITIES, MAX_MAGNITUDE, Instance

_LIMITS = {"latitude": 90.0, "longitude": 360.0}
_HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}


def read_places(table: Table, ways: list[Axes], chosen: Mapping[str, str]) -> Instance:
    """`ways` are the ways to take the header, and `chosen` the headings that the user gave."""
    with _about_header(table):
        axes = only_way(table.headings, ways)
        named = name_column(table.headings, axes, chosen.get("name"))
    sphere = "latitude" in axes
    rows = _rows(table, axes)
    names = [unescape_cell(_text(row, named)) for row in rows]
    strays.refuse_labelled_summary(rows, names)

    cells = _cells(rows, axes)
    numbers = read_numbers(cells, table.delimiter, small=sphere, spelling=_signed)
    written = np.array(numbers, dtype=float).reshape(len(rows), len(axes))
    headings = {axis: table.headings[column] for axis, column in axes.items()}
    with _about_header(table), np.errstate(over="ignore"):
        points = units.in_one_unit(written, headings)
        if sphere:
            _require_no_minutes(table.headings, written)
        elif "x" not in chosen:
            _require_lengths(headings, written)
    if abs(written).max() <= MAX_MAGNITUDE:
        strays.refuse_sum(rows, names, written)
        strays.refuse_shifted(rows, axes, written, table.delimiter)
    _require_in_range(cells, points)
    for index, (axis, heading) in enumerate(headings.items() if sphere else ()):
        backwards = units.counts_backwards(heading, axis)
        if backwards and all(_is_unsigned(cell.text) for cell in cells[index::2]):
            points[:, index] *= -1
    return Instance(
        "great_circle" if sphere else "euclidean",
        np.radians(points) if sphere else points,
        names=None if named is None else names,
        columns=dict(zip(axes, points.T, strict=True)),
        from_csv=True,
    )


@contextmanager
def _about_header(table: Table) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {table.line}: {error}") from None


def _rows(table: Table, axes: Axes) -> list[Row]:
    rows: list[Row] = []
    for row in table.rows(padded=False):
        if len(rows) == MAX_CITIES:
            raise ValueError(
                f"line {row.line}: there are more places than the limit of {MAX_CITIES:,}"
            )
        for axis, column in axes.items():
            if column >= len(row.cells):
                raise ValueError(
                    f"line {row.line}: the row ends before its {axis}; is it truncated?"
                )
        rows.append(row)
    if not rows:
        raise ValueError(f"line {table.line}: there are no places below the header")
    widths = [len(row.cells) for row in rows]
    if widths[-1] < min(widths[:-1], default=0) and widths[-1] - 1 in axes.values():
        raise ValueError(
            f"line {rows[-1].line}: the last row has fewer cells than the others; is it truncated?"
        )
    # Under 'CUST NO. X Y DEMAND', each number would be taken for the one before it.
    first = min(axes.values())
    too_few = table.delimiter == " " and max(widths) < len(table.headings)
    if too_few and first > 1 and strays.is_number(rows[0], first - 1):
        raise ValueError(
            f"line {table.line}: there are {len(table.headings)} headings above rows of "
            f"{max(widths)} cells; put quotes around a heading that holds a space"
        )
    return rows


def _text(row: Row, column: int | None) -> str:
    return row.cells[column].strip() if column is not None and column < len(row.cells) else ""


def _cells(rows: Sequence[Row], axes: Axes) -> list[Cell]:
    """The coordinates row by row, joined by their hemispheres where those follow in columns."""
    apart = "latitude" in axes and all(
        _text(row, column + 1).upper() in _HEMISPHERES[axis]
        for row in rows
        for axis, column in axes.items()
    )
    cells = []
    for row in rows:
        for axis, column in axes.items():
            text = row.cells[column]
            if apart and _is_unsigned(text):
                text += " " + _text(row, column + 1)
            cells.append(Cell(row.line, axis, text))
    return cells


def _is_unsigned(text: str) -> bool:
    plain = plain_text(Cell(0, "", text))
    return bool(plain) and plain[0] not in "+-" and not plain[-1].isalpha()


def _signed(cell: Cell) -> str:
    """An angle such as '33.9° S' as a number with a sign."""
    text = plain_text(cell)
    if cell.column not in _HEMISPHERES:
        return text
    for sign, letter in zip("+-", _HEMISPHERES[cell.column], strict=True):
        if text.upper().endswith(letter):
            text = sign + text[:-1]
            break
    return text.rstrip().removesuffix("°").rstrip()


def _require_no_minutes(headings: Sequence[str], written: Floats) -> None:
    minutes = units.minutes_column(headings)
    if minutes and (written % 1 == 0).all():
        raise ValueError(
            f"the degrees are whole and {minutes!r} seems to hold their minutes; join them into "
            "decimal degrees"
        )


def _require_lengths(headings: Mapping[str, str], written: Floats) -> None:
    angles = units.says_angle(headings["x"], "x") and units.says_angle(headings["y"], "y")
    if angles and abs(written[:, :2]).max() <= _LIMITS["longitude"]:
        raise ValueError(
            f"{headings['x']!r} and {headings['y']!r} seem to be angles, on a globe or on a "
            f"plane; to say which, {HOW_TO_NAME}"
        )


def _require_in_range(cells: Sequence[Cell], points: Floats) -> None:
    for cell, number in zip(cells, points.ravel().tolist(), strict=True):
        limit = _LIMITS.get(cell.column, MAX_MAGNITUDE)
        # A pole in radians, rounded, may lie a hair beyond 90 degrees.
        if abs(number) > limit * (1 + 1e-5):
            unit = " degrees" if cell.column in _LIMITS else ""
            hint = "; are latitude and longitude swapped?" if cell.column == "latitude" else ""
            raise cell.error(f"is outside ±{limit:g}{unit}{hint}")
