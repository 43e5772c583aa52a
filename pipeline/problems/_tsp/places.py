"""Reads a CSV of places as people save it."""

import csv
import re
import reprlib
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from pipeline.problems._tsp.cells import Cell, read_numbers
from pipeline.problems._tsp.instance import MAX_CITIES, Instance

_DELIMITERS = "\t;,| "
_HEADER_LINES = 100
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


def read_places(text: Iterable[str]) -> Instance:
    lines = iter(text)
    head = list(islice(lines, _HEADER_LINES))
    header_line, delimiter, headings = _find_header(head)
    axes = _axes(headings, header_line)
    name_column = _name_column(headings)
    body = chain(head[header_line:], lines)

    cells: list[Cell] = []
    names: list[str] = []
    widths: list[int] = []
    for line, row in _rows(body, delimiter, header_line):
        if len(names) == MAX_CITIES:
            raise ValueError(f"line {line}: there are more places than the limit of {MAX_CITIES:,}")
        if any(cell.strip() for cell in row[len(headings) :]):
            raise ValueError(
                f"line {line}: there are {len(row)} cells under a header of {len(headings)}; put "
                f"quotes around a name or number that holds {delimiter!r}"
            )
        for axis, column in axes.items():
            if column >= len(row):
                raise ValueError(f"line {line}: the row ends before its {axis}; is it truncated?")
            cells.append(Cell(line, axis, row[column]))
        named = name_column is not None and name_column < len(row)
        names.append(row[name_column or 0].strip() if named else "")
        widths.append(min(len(row), len(headings)))
    if not names:
        raise ValueError(f"line {header_line}: there are no places below the header")
    if widths[-1] < min(widths[:-1], default=0) and widths[-1] - 1 in axes.values():
        raise ValueError(
            f"line {cells[-1].line}: the last row has fewer cells than the others; is it truncated?"
        )

    if names[-1].casefold().rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"line {cells[-1].line}: {names[-1]!r} looks like a summary rather than a place; "
            "remove the row or rename it"
        )

    points = np.array(read_numbers(cells, delimiter)).reshape(len(names), len(axes))
    sphere = "latitude" in axes
    return Instance(
        "great_circle" if sphere else "euclidean",
        np.radians(points) if sphere else points,
        names=None if name_column is None else names,
        columns=dict(zip(axes, points.T, strict=True)),
        from_csv=True,
    )


def _words(heading: str) -> list[str]:
    """A heading in lower case, without its unit: 'X coord (m)' gives x."""
    words = re.findall(r"[^\W_]+", re.split(r"[(\[]", heading)[0].casefold())
    return [word for word in words if word not in _FILLERS]


def _axis(heading: str) -> str | None:
    return _AXES.get(" ".join(_words(heading)))


def _find_header(head: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, the delimiter and the headings."""
    # Spaces come last, or a title such as "Stops by x and y" would pass for the header.
    for delimiters in (_DELIMITERS[:-1], " "):
        for number, line in enumerate(head, start=1):
            for delimiter in delimiters:
                text = line.strip() if delimiter == " " else line
                row = next(csv.reader([text[:20_000]], delimiter=delimiter, skipinitialspace=True))
                found = {_axis(heading) for heading in row}
                if {"x", "y"} <= found or {"latitude", "longitude"} <= found:
                    while not row[-1].strip():
                        row.pop()
                    return number, delimiter, row
    number, first = next(((n, x) for n, x in enumerate(head, start=1) if x.strip()), (1, ""))
    raise ValueError(
        f"line {number}: no header names the columns x and y, or latitude and longitude, so it is "
        f"not clear what the numbers are; the file begins {reprlib.repr(first.strip())}. Add a "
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


def _rows(lines: Iterable[str], delimiter: str, before: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with the line on which it begins."""
    # Strict reading finds a quote that never closes, but refuses spaces after one that does.
    padding = re.compile(rf'(?<=[^"{delimiter}]") +(?=[{delimiter}]|$)')
    tidy = (line.strip() if delimiter == " " else padding.sub("", line) for line in lines)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = before + 1
    try:
        for row in reader:
            if any(cell.strip().strip("\x1a") for cell in row):
                yield line, row
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line}: a quote is misplaced or never closed, or the file is truncated ({error})"
        ) from None
