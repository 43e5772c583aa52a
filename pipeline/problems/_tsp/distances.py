"""Reads a CSV of the distances between places, whole or triangular."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from operators.engine import Floats
from pipeline._text import Cell, Row, Table, read_numbers, unescape_cell
from pipeline.problems._tsp.instance import Instance, checked_matrix, require_size
from pipeline.problems._tsp.strays import is_summary

_BLANKS = frozenset(("", "-", "--", "–", "—", "x", "X", "*", "."))
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?")
_ZERO = re.compile(r"0([.,]0*)?([eE][+-]?0+)?")


@dataclass(frozen=True)
class Grid:
    """Where the names and the distances of a table stand."""

    table: Table
    columns: Sequence[str] | None
    """The names along the top, or None if the first line already holds distances."""
    labelled: bool
    """Whether each row begins with a name."""

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each row's name, and its cells up to the last that is not empty."""
        for line, cells in islice(self.table.records(), self.columns is not None, None):
            texts = [cell.strip() for cell in cells]
            label = unescape_cell(texts.pop(0)) if self.labelled else ""
            while texts and not texts[-1]:
                texts.pop()
            yield label, Row(line, texts)

    @property
    def is_square(self) -> bool:
        """Whether the names down the side are those along the top."""
        top = [_key(name) for name in self.columns or ()]
        side = [_key(label) for label, _ in islice(self.rows(), len(top) + 1)]
        return self.labelled and sorted(side) == sorted(top)


def find_grid(table: Table) -> Grid | None:
    """The layout of the table, if it holds distances."""
    names = [unescape_cell(heading) for heading in table.headings]
    try:
        if len(names) > 1 and not _NUMBER.fullmatch(names[0]):
            start = islice(table.records(), 1, 4)
            side = {_key(unescape_cell(row.cells[0].strip())) for row in start} - {""}
            top = {_key(name) for name in names[1:]}
            # R, and any table aligned with spaces, has no cell in the corner.
            cornerless = _key(names[0]) in side - top
            if len(side & top) >= max(1, min(2, len(top) - 1) - cornerless):
                return Grid(table, names if cornerless else names[1:], labelled=True)
        # Without names down the side, only its shape tells a table from rows of coordinates.
        grids = (Grid(table, names, labelled=False), Grid(table, None, labelled=False))
        return next((grid for grid in grids if _has_zero_diagonal(grid, len(names))), None)
    except ValueError:
        return None  # Not even the quotes fit this delimiter.


def read_distances(grid: Grid) -> Instance:
    table = grid.table
    width = len(grid.columns or table.headings)
    require_size(width, matrix=True)
    labels, lines, lengths, indented = [], [], [], False
    for label, row in islice(grid.rows(), width + 2):
        if len(row.cells) > width:
            raise ValueError(
                f"line {row.line}: there are {len(row.cells)} distances under {width} names; put "
                f"quotes around a name or number that holds {table.delimiter!r}"
            )
        labels.append(label)
        lines.append(row.line)
        lengths.append(len(row.cells))
        indented = indented or row.cells[:1] == [""]
    names = _names(grid, labels, lines)
    if grid.labelled and names and list(map(_key, labels)) != list(map(_key, names)):
        city = {_key(name): index for index, name in enumerate(names)}
        down = [city[_key(label)] for label in labels]
        across = [city[_key(name)] for name in grid.columns or ()]
    else:
        down, across = list(range(len(labels))), list(range(len(names or labels)))[:width]
    called = names or [f"city {number}" for number in range(1, width + 1)]
    require_size(len(called), matrix=True)
    # An upper triangle may leave out the empty cells before the diagonal.
    shrinking = len(lengths) > 1 and lengths == list(range(lengths[0], -1, -1))[: len(lengths)]
    written = _matrix(grid, down, across, called, shrinking and not indented)
    rowless = sorted(set(across) - set(down))
    if rowless and not np.isnan(written + written.T).all():
        raise ValueError(
            f"line {table.line}: {called[rowless[0]]!r} has a column but no row; remove the column "
            "if it is not a place, or else see whether the table is truncated"
        )
    matrix = _mirrored(written, called)
    return Instance("matrix", checked_matrix(matrix, 1, names), names=names, from_csv=True)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _has_zero_diagonal(grid: Grid, size: int) -> bool:
    count = 0
    for count, (_, row) in enumerate(grid.rows(), start=1):
        if count > len(row.cells) or not _ZERO.fullmatch(row.cells[count - 1]):
            return False
    return count == size > 2


def _names(grid: Grid, labels: list[str], lines: list[int]) -> list[str] | None:
    """The names along the top, and one that a triangle has only down its side."""
    if grid.columns is None:
        if grid.table.headings == [str(number) for number in range(len(labels))]:
            raise ValueError(
                f"line {grid.table.line}: this may be distances or the numbers of the places; "
                "empty the first cell if it is a header, and add a header if it is not"
            )
        return None
    names = list(grid.columns)
    if is_summary(names[-1]):
        raise ValueError(
            f"line {grid.table.line}: {names[-1]!r} looks like a summary rather than a place; "
            "remove it or rename it"
        )
    top, side = list(map(_key, names)), list(map(_key, labels))
    if not grid.labelled or side == top:
        return names
    for keys, where in ((top, [grid.table.line] * len(top)), (side, lines)):
        counts = Counter(keys)
        for key, line in zip(keys[::-1], where[::-1], strict=True):
            if counts[key] > 1:
                raise ValueError(f"line {line}: the name {key!r} stands twice; make each its own")
    unknown = [index for index, key in enumerate(side) if key not in top]
    # With no diagonal, one end of the list needs no column, and the other no row.
    if unknown == [0] and side[1:] == top[:-1]:
        return [labels[0], *names]
    if unknown == [len(side) - 1] and side[:-1] == top[1:] and not is_summary(labels[-1]):
        return [*names, labels[-1]]
    if unknown:
        raise ValueError(
            f"line {lines[unknown[0]]}: no column is headed {labels[unknown[0]]!r}; a table of "
            "distances needs the same names along its top and down its side"
        )
    return names


def _matrix(
    grid: Grid, down: list[int], across: list[int], names: list[str], shrinking: bool
) -> Floats:
    """The distances as written, NaN where there is none."""
    # Each spelling is read once, as a large table has millions of cells but few that differ.
    cells, codes = [Cell(0, "", "")], dict.fromkeys(_BLANKS, 0)
    coded = np.zeros((len(names), len(names)), dtype=np.int32)
    columns = [f"the distance to {name}" for name in names]
    for start, (_, (line, texts)) in zip(down, grid.rows(), strict=True):
        skipped = len(across) - len(texts) if shrinking else 0
        ends = across[skipped : skipped + len(texts)]
        if start in ends:
            texts[ends.index(start)] = ""
        for end, text in zip(ends, texts, strict=True):
            if text not in codes:
                codes[text] = len(cells)
                cells.append(Cell(line, columns[end], text))
        coded[start, ends] = [codes[text] for text in texts]
    return np.array(read_numbers(cells, grid.table.delimiter, finite=False), dtype=float)[coded]


def _mirrored(matrix: Floats, names: list[str]) -> Floats:
    """Each distance that is given one way only, both ways."""
    below = np.tri(len(matrix), k=-1, dtype=bool)
    for half, other in ((below, below.T), (below.T, below)):
        # A program that writes a triangle often fills the other half with zeros.
        if len(matrix) > 2 and (matrix[half] == 0).all() and (matrix[other] > 0).any():
            matrix[half] = np.nan
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    missing = np.isnan(matrix) & below.T
    if missing.any():
        a, b = divmod(int(missing.argmax()), len(matrix))
        raise ValueError(
            f"there is no distance between {names[a]!r} and {names[b]!r}; is the table truncated? "
            "For a road that does not exist, give a large one"
        )
    return matrix
