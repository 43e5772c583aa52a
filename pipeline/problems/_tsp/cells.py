"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
import reprlib
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.problems._tsp.instance import MAX_MAGNITUDE

_LIMITS = {"latitude": 90.0, "longitude": 360.0}
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_OTHER = {".": ",", ",": "."}
_SPELLING = str.maketrans("−–\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""What is a fraction in one country and thousands in the next."""
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, group in _OTHER.items()
}


class Cell(NamedTuple):
    line: int
    axis: str
    text: str

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.line}: {self.axis} {reprlib.repr(self.text)} {cause}")


def read_numbers(cells: Sequence[Cell], delimiter: str) -> list[float]:
    """The value of every cell, under the one decimal mark that they have in common."""
    texts = [_cleaned(cell) for cell in cells]
    mark = _decimal_mark(cells, texts, delimiter)
    plain = str.maketrans(mark, ".", _OTHER[mark] + " '")
    numbers = [float(text.translate(plain)) for text in texts]
    for cell, number in zip(cells, numbers, strict=True):
        limit = _LIMITS.get(cell.axis, MAX_MAGNITUDE)
        if abs(number) > limit:
            hint = "; are latitude and longitude swapped?" if cell.axis == "latitude" else ""
            raise cell.error(f"is outside ±{limit:g}{hint}")
    return numbers


def _cleaned(cell: Cell) -> str:
    text = cell.text
    if not text.isascii():
        # Not NFKC, which would read 10² as 102.
        text = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) != "Cf")
        text = text.translate(_SPELLING).translate(_FULL_WIDTH)
    # Spreadsheets mark a number that is to stay text as '1 or ="1".
    text = text.strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if not text:
        raise ValueError(f"line {cell.line}: {cell.axis} is empty")
    if cell.axis in _HEMISPHERES:
        side = _HEMISPHERES[cell.axis].find(text[-1].upper())
        if side >= 0:
            text = "+-"[side] + text[:-1]
        text = text.rstrip().removesuffix("°").rstrip()
    return text


def _decimal_mark(cells: Sequence[Cell], texts: list[str], delimiter: str) -> str:
    proofs: dict[str, Cell] = {}
    doubts: dict[str, Cell] = {}
    grouped = whole = False
    for cell, text in zip(cells, texts, strict=True):
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if not marks:
            raise cell.error("is not a number")
        if len(marks) == 1:
            proofs.setdefault(marks[0], cell)
            grouped = grouped or _OTHER[marks[0]] in text
        elif "." in text or "," in text:
            # No angle runs into the thousands.
            certain = cell.axis in _LIMITS or not _EITHER.fullmatch(text)
            (proofs if certain else doubts).setdefault("." if "." in text else ",", cell)
        else:
            whole = True
    if len(proofs) == 2:
        earlier, later = sorted(proofs.values())
        raise later.error(
            f"and {earlier.text!r} on line {earlier.line} have different decimal marks; use one"
        )
    mark = next(iter(proofs), "," if delimiter == ";" and "," in doubts else ".")
    doubt = None if grouped else doubts.get(_OTHER[mark])
    if not proofs and delimiter == ";" and whole:
        # 950 beside 1.250 is how a spreadsheet that saves with semicolons writes thousands.
        doubt = doubt or doubts.get(".")
    if doubt:
        digits = re.split("[.,]", doubt.text.strip())
        raise doubt.error(
            f"is ambiguous: it may be a fraction or thousands. Write {''.join(digits)} or "
            f"{mark.join(digits)}0"
        )
    return mark
