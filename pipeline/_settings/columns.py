"""Solutions as the columns of a table, and back."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from operators import Binary, Choice, Mixed, Space, Subset
from operators.engine import Genes
from pipeline._text import without_addresses

_MISSING = ("", "nan", "na", "<na>", "#n/a", "none", "null")


class Parameter(NamedTuple):
    """A part of a `Mixed`, or a whole space under the name x."""

    name: str
    space: Space
    headings: list[str]
    single: bool
    """Whether its value is one cell rather than a list of cells."""

    @property
    def is_number(self) -> bool:
        flag = isinstance(self.space, Binary) and self.single
        return not (flag or isinstance(self.space, Choice | Subset))


def parameters_of(space: Space, taken: Collection[str]) -> list[Parameter]:
    """The parameters, under headings that differ from each other and from those `taken`."""
    if isinstance(space, Mixed):
        parts = [(name, part, part.size, part.scalar) for name, part in space.inner.items()]
    else:
        width = space.columns(np.zeros((0, space.size), space.dtype)).shape[1]
        parts = [("x", space, width, isinstance(space, Choice) and space.scalar)]
    used, parameters = set(taken), []
    for name, part, width, single in parts:
        plain = [name] if single else [f"{name}[{place}]" for place in range(width)]
        headings = [apart(heading, "parameter.", used) for heading in plain]
        parameters.append(Parameter(name, part, headings, single))
    return parameters


def apart(heading: str, prefix: str, used: set[str]) -> str:
    """`heading`, with `prefix` if it is among those `used`, to which it is added."""
    while heading in used:
        heading = prefix + heading
    used.add(heading)
    return heading


def to_columns(space: Space, genes: Genes, parameters: list[Parameter]) -> dict[str, list[Any]]:
    """A list for each heading, with None where a part is inactive."""
    solutions, columns = space.decode(genes) if len(genes) else [], {}
    for name, _, headings, single in parameters:
        values = solutions
        if isinstance(space, Mixed):
            absent = None if single else [None] * len(headings)
            values = [solution.get(name, absent) for solution in solutions]
        rows = [[v] if single else v.tolist() if isinstance(v, np.ndarray) else v for v in values]
        for place, heading in enumerate(headings):
            columns[heading] = [row[place] for row in rows]
    return columns


def find(heading: str, headings: Collection[str]) -> str | None:
    """The one of `headings` that stands for `heading`, as a person may have typed it."""
    plain = heading.removeprefix("parameter.")
    plain = heading if plain.startswith("fitness") else plain
    typed = [re.sub(r"\[(\d+)]$", rf"{joint}\1", plain) for joint in ("", "_")]
    for spelling in (heading, plain, *typed):
        if spelling in headings:
            return spelling
    alike = [other for other in headings if other.casefold() == heading.casefold()]
    return alike[0] if len(alike) == 1 else None


def solution_of(space: Space, cells: Mapping[str, Sequence[Any]], parts: list[Parameter]) -> Any:
    """One solution from each parameter's cells. A part whose cells are empty is left out."""
    values = {}
    for name, part, _, single in parts:
        own = [_value(cell, part, single) for cell in cells.get(name, [_EMPTY])]
        if not any(value is _EMPTY for value in own):
            values[name] = own[0] if single else own
    return values if isinstance(space, Mixed) else values.get("x")


_EMPTY = object()


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().casefold() in _MISSING
    missing = cell is None or cell is _EMPTY or type(cell).__name__ == "NAType"
    return missing or (isinstance(cell, float) and math.isnan(cell))


def _value(cell: Any, part: Space, single: bool) -> Any:
    options: Sequence[Any] = (False, True) if isinstance(part, Binary) and single else ()
    options = part.options if isinstance(part, Choice | Subset) else options
    if isinstance(cell, str) and options:
        for spell in (str, _loosely):
            spelled = [option for option in options if spell(cell) in map(spell, _names(option))]
            if len(spelled) > 1:
                raise LookupError(f"{cell!r} could be any of {len(spelled)} options of {part!r}")
            if spelled:
                return spelled[0]
    if is_missing(cell):
        # pandas reads None, and strings such as "NA", as missing.
        return next((option for option in options if is_missing(option)), _EMPTY)
    if options and isinstance(cell, int | float):
        # It also reads options such as "1" as numbers.
        alike = [each for each in options if isinstance(each, str | int | float)]
        alike = [each for each in alike if _loosely(str(each)) == _loosely(str(cell))]
        return alike[0] if len(alike) == 1 else cell
    return cell


def _names(option: Any) -> list[str]:
    names = [str(option), getattr(option, "__name__", str(option))]
    if isinstance(option, tuple | Enum):
        # As a log spells it, and so a table that was exported from one.
        names.append(str(list(option)) if isinstance(option, tuple) else repr(option))
    return [*names, str(int(option))] if isinstance(option, bool) else names


def _loosely(text: str) -> str | float:
    """What is left of a text after a spreadsheet, or another process, has had it."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return unicodedata.normalize("NFC", without_addresses(text)).strip().casefold()
