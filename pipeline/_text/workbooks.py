"""Finds the header and the rows in an .xlsx workbook."""

import os
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pipeline._extras import import_extra
from pipeline._text.files import MAX_BYTES, ZIP
from pipeline._text.tables import HEADER_LINES, Row

UNCALCULATED = "(never calculated)"
"""Follows a formula that has no value."""


@dataclass(frozen=True)
class Sheet:
    """The counterpart of a `Table`. Its cells have their types, and an empty one is ""."""

    name: str
    line: int
    headings: list[str]
    below: list[Row]
    format: tuple[str | None, bool] = None, False

    def rows(self) -> Iterator[Row]:
        """Those that are not empty, with a cell for each heading."""
        width = len(self.headings)
        for line, cells in self.below:
            if any(str(cell).strip() for cell in cells[:width]):
                yield Row(line, cells[:width] + [""] * (width - len(cells)))


def is_workbook(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        return file.read(len(ZIP)) == ZIP


@contextmanager
def read_sheet(
    path: str | os.PathLike[str], is_header: Callable[[list[str]], bool], wanted: str
) -> Iterator[Sheet]:
    """As `open_table`, from the first sheet that has the header; the one last open comes first."""
    try:
        seen: dict[str, list[str]] = {}
        for name, rows in _sheets(path):
            for line, cells in rows[:HEADER_LINES]:
                headings = [str(cell).strip() for cell in cells]
                while headings and not headings[-1]:
                    headings.pop()
                if is_header(headings):
                    yield Sheet(name, line, headings, rows[line:])
                    return
                if len(headings) > 1:
                    seen.setdefault(name, headings[:50])
        raise ValueError(f"no header names {wanted}; the headings of its sheets are {seen}")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _sheets(path: str | os.PathLike[str]) -> Iterator[tuple[str, list[Row]]]:
    with _opened(path, data_only=True) as book:
        for sheet in sorted(book.worksheets, key=lambda each: each is not book.active):
            sheet.reset_dimensions()  # some programs state them wrongly
            rows, unvalued = [], False
            for line, cells in enumerate(sheet.iter_rows(), 1):
                rows.append(Row(line, list(map(_value, cells))))
                unvalued |= any(cell.value is None and hasattr(cell, "row") for cell in cells)
            if unvalued:
                _show_formulas(path, sheet.title, rows)
            yield sheet.title, rows


def _show_formulas(path: str | os.PathLike[str], name: str, rows: list[Row]) -> None:
    """A formula that a program wrote has no value until a spreadsheet has saved it.

    As its text it is refused where a number is needed, rather than taken for an empty cell.
    """
    with _opened(path, data_only=False) as formulas, _opened(path, data_only=True) as values:
        for book in (formulas, values):
            book[name].reset_dimensions()
        for row, written, saved in zip(rows, formulas[name], values[name], strict=True):
            for place, (formula, value) in enumerate(zip(written, saved, strict=True)):
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    row.cells[place] = f"{formula.value} {UNCALCULATED}"


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and "%" in cell.number_format.split('"')[0]:
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return "" if value is None else value


@contextmanager
def _opened(path: str | os.PathLike[str], data_only: bool) -> Iterator[Any]:
    openpyxl = import_extra("openpyxl", "excel")
    # By its file, since openpyxl would judge a path by its suffix. It warns of unknown styles.
    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
            if size <= MAX_BYTES:
                with closing(openpyxl.load_workbook(file, True, data_only=data_only)) as book:
                    yield book
                return
        # A damaged workbook can fail in more ways than the library documents.
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(
                f"it is damaged or no .xlsx workbook ({cause}); save it as one"
            ) from None
    raise ValueError(f"unpacked, the workbook is larger than the limit of {MAX_BYTES // 10**6} MB")
