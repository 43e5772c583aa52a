"""Reads solutions and numbers from a DataFrame, a dict of columns or a CSV file."""

import math
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from operators import Mixed, Space
from pipeline._settings.columns import Parameter, find, is_missing, solution_of
from pipeline._text import Cell, open_table, read_numbers, unescape_cell

_LISTS = (list, tuple, np.ndarray)


@dataclass(frozen=True)
class Columns:
    cells: dict[str, list[Any]]
    lines: list[int] | None = None
    """In a file, where each row is. Its cells are text."""
    delimiter: str = ","

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def require(self, heading: str) -> str:
        """The table's own spelling of `heading`."""
        if (found := find(heading, self.cells)) is None:
            raise ValueError(f"it has no column {heading!r}; its columns are {[*self.cells][:50]}")
        return found

    def place(self, row: int) -> str:
        return f"row {row}" if self.lines is None else f"line {self.lines[row]}"

    def with_numbers(self, headings: Collection[str]) -> "Columns":
        """With a file's text read as numbers in these columns, all under one decimal mark."""
        if self.lines is None:
            return self
        cells = [
            Cell(line, heading, text)
            for heading in headings
            for line, text in zip(self.lines, self.cells[heading], strict=True)
        ]
        numbers, count = read_numbers(cells, self.delimiter, finite=False), len(self)
        read = {name: numbers[at * count : (at + 1) * count] for at, name in enumerate(headings)}
        return Columns(self.cells | read, self.lines, self.delimiter)

    def number(self, heading: str, row: int) -> Any:
        cell = self.cells[heading][row]
        return math.nan if is_missing(cell) else cell


def is_table(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "__getitem__")


@contextmanager
def columns_of(given: Any, needed: str) -> Iterator[Columns]:
    """A file's header is known by the heading `needed`. Errors in the block name the file."""
    if not isinstance(given, str | os.PathLike):
        names = list(given if isinstance(given, Mapping) else given.columns)
        _require_distinct([str(name) for name in names])
        cells = {str(name): list(given[name]) for name in names}
        if len({len(column) for column in cells.values()}) > 1:
            raise ValueError("its columns are not all of one length")
        yield Columns(cells)
        return

    def is_header(headings: list[str]) -> bool:
        return len(headings) > 1 and find(needed, list(map(unescape_cell, headings))) is not None

    with open_table(given, is_header, f"the column {needed}") as table:
        rows, headings = list(table.rows()), list(map(unescape_cell, table.headings))
        _require_distinct([heading for heading in headings if heading])
        cells = {
            heading: [unescape_cell(row.cells[at]) for row in rows]
            for at, heading in enumerate(headings)
        }
        yield Columns(cells, [row.line for row in rows], table.delimiter)


def _require_distinct(headings: list[str]) -> None:
    if len(set(headings)) < len(headings):
        twice = next(heading for heading in headings if headings.count(heading) > 1)
        raise ValueError(f"it has two columns named {twice!r}; remove or rename one")


def located(space: Space, parameters: list[Parameter], columns: Columns) -> list[Parameter]:
    """The parameters under the table's own headings. One under a `When` may have none."""
    optional, found = space.conditions.names if isinstance(space, Mixed) else (), []
    for parameter in parameters:
        spread = all(find(heading, columns.cells) for heading in parameter.headings)
        if not spread and parameter.name in columns.cells and columns.lines is None:
            found.append(parameter._replace(headings=[parameter.name]))
        elif spread or parameter.name not in optional:
            found.append(
                parameter._replace(headings=list(map(columns.require, parameter.headings)))
            )
    return found


def solutions_in(space: Space, parameters: list[Parameter], columns: Columns) -> Iterator[Any]:
    """Each row's solution, which may lie outside the space."""
    for row in range(len(columns)):
        cells = {}
        for name, _, headings, single in parameters:
            cells[name] = [columns.cells[heading][row] for heading in headings]
            if not single and headings == [name] and isinstance(cells[name][0], _LISTS):
                cells[name] = list(cells[name][0])
        try:
            yield solution_of(space, cells, parameters)
        except LookupError as error:
            raise ValueError(f"{columns.place(row)}: {error}") from None
