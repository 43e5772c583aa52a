"""Reads a CSV of places as people save it."""

import re

import numpy as np

from pipeline._text import (
    Cell,
    Table,
    TextFile,
    plain_text,
    possible_tables,
    read_numbers,
    unescape_cell,
)
from pipeline.problems._tsp.instance import MAX_CITIES, MAX_MAGNITUDE, Instance

_LIMITS = {"latitude": 90.0, "longitude": 360.0}
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_AXES = {
    **dict.fromkeys(("x", "easting"), "x"),
    **dict.fromkeys(("y", "northing"), "y"),
    "z": "z",
    **dict.fromkeys(("latitude", "lat", "latitud", "latitudine", "breitengrad"), "latitude"),
    **dict.fromkeys(
        ("longitude", "lon", "lng", "long", "longitud", "longitudine", "längengrad"), "longitude"
    ),
}
_FILLERS = {"coord", "coordinate", "pos", "position", "deg", "degrees", "dd", "gps", "m", "km"}
_SUMMARIES = {"total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean"}
_NAMES = ("name", "place", "label", "location", "address", "city", "town", "site", "stop")
"""Headings of the column of names, best first."""


def read_places(file: TextFile) -> Instance:
    table = _find_table(file)
    axes = _axes(table.headings, table.line)
    name_column = _name_column(table.headings)

    cells: list[Cell] = []
    names: list[str] = []
    widths: list[int] = []
    for line, row in table.rows(padded=False):
        if len(names) == MAX_CITIES:
            raise ValueError(f"line {line}: there are more places than the limit of {MAX_CITIES:,}")
        for axis, column in axes.items():
            if column >= len(row):
                raise ValueError(f"line {line}: the row ends before its {axis}; is it truncated?")
            cells.append(Cell(line, axis, row[column]))
        named = name_column is not None and name_column < len(row)
        names.append(unescape_cell(row[name_column or 0].strip()) if named else "")
        widths.append(len(row))
    if not names:
        raise ValueError(f"line {table.line}: there are no places below the header")
    if widths[-1] < min(widths[:-1], default=0) and widths[-1] - 1 in axes.values():
        raise ValueError(
            f"line {cells[-1].line}: the last row has fewer cells than the others; is it truncated?"
        )

    if names[-1].casefold().rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"line {cells[-1].line}: {names[-1]!r} looks like a summary rather than a place; "
            "remove the row or rename it"
        )

    sphere = "latitude" in axes
    numbers = read_numbers(cells, table.delimiter, small=sphere, spelling=_signed)
    for cell, number in zip(cells, numbers, strict=True):
        limit = _LIMITS.get(cell.column, MAX_MAGNITUDE)
        if abs(number) > limit:
            hint = "; are latitude and longitude swapped?" if cell.column == "latitude" else ""
            raise cell.error(f"is outside ±{limit:g}{hint}")
    points = np.array(numbers, dtype=float).reshape(len(names), len(axes))
    return Instance(
        "great_circle" if sphere else "euclidean",
        np.radians(points) if sphere else points,
        names=None if name_column is None else names,
        columns=dict(zip(axes, points.T, strict=True)),
        from_csv=True,
    )


def _signed(cell: Cell) -> str:
    text = plain_text(cell)
    if text and cell.column in _HEMISPHERES:
        side = _HEMISPHERES[cell.column].find(text[-1].upper())
        if side >= 0:
            text = "+-"[side] + text[:-1]
        text = text.rstrip().removesuffix("°").rstrip()
    return text


def _words(heading: str) -> list[str]:
    """A heading in lower case, without its unit: 'X coord (m)' gives x."""
    words = re.findall(r"[^\W_]+", re.split(r"[(\[]", heading)[0].casefold())
    return [word for word in words if word not in _FILLERS]


def _axis(heading: str) -> str | None:
    return _AXES.get(" ".join(_words(heading)))


def _find_table(file: TextFile) -> Table:
    for table in possible_tables(file):
        found = {_axis(heading) for heading in table.headings}
        if {"x", "y"} <= found or {"latitude", "longitude"} <= found:
            return table
    raise ValueError(
        "line 1: no header names the columns x and y, or latitude and longitude. Add a "
        "header such as name,x,y or name,latitude,longitude, or give a TSPLIB file"
    )


def _axes(headings: list[str], line: int) -> dict[str, int]:
    """The column of each coordinate."""
    found = [_axis(heading) for heading in headings]
    sphere = "latitude" in found and "longitude" in found
    if sphere and "x" in found and "y" in found:
        raise ValueError(
            f"line {line}: there are both x and y, and latitude and longitude, which is "
            "ambiguous; remove or rename one pair"
        )
    axes = [axis for axis in (("latitude", "longitude") if sphere else "xyz") if axis in found]
    for axis in axes:
        if found.count(axis) > 1:
            raise ValueError(f"line {line}: {found.count(axis)} columns are {axis}; keep one")
    return {axis: found.index(axis) for axis in axes}


def _name_column(headings: list[str]) -> int | None:
    """The column with the most telling heading, or else the first that is no coordinate."""

    def rank(column: int) -> tuple[int, int]:
        words = _words(headings[column])
        if not words or words[-1] in ("id", "no", "nr", "order", "index"):
            return len(_NAMES) + 1, not words
        return next((i for i, name in enumerate(_NAMES) if name in words), len(_NAMES)), len(words)

    others = [column for column, heading in enumerate(headings) if _axis(heading) is None]
    return min(others, key=rank, default=None)
