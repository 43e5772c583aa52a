"""Numbers as programs and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import reprlib
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

Number = int | float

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
_FOR_PYTHON = {mark: str.maketrans(mark, ".", group + " '") for mark, group in _OTHER.items()}
_INTEGER = re.compile(r"[+-]?\d+")
_NOT_FINITE = {
    **dict.fromkeys(("", "nan", "-nan", "na", "n/a", "<na>", "none", "null"), math.nan),
    **dict.fromkeys(("#n/a", "#num!", "#div/0!", "#value!"), math.nan),
    **{sign + name: math.inf for sign in ("", "+") for name in ("inf", "infinity", "∞")},
    **{"-" + name: -math.inf for name in ("inf", "infinity", "∞")},
}


class Cell(NamedTuple):
    line: int
    column: str
    """What an error calls the column."""
    text: str

    def error(self, cause: str) -> ValueError:
        shown = f" {reprlib.repr(self.text)}" if self.text.strip() else ""
        return ValueError(f"line {self.line}: {self.column}{shown} {cause}")


def plain_text(cell: Cell) -> str:
    """The cell without the typography, padding and marks that a number may come with."""
    text = cell.text
    if not text.isascii():
        # Not NFKC, which would read 10² as 102.
        text = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) != "Cf")
        text = text.translate(_SPELLING).translate(_FULL_WIDTH)
    # Spreadsheets mark a number that is to stay text as '1 or ="1".
    text = text.strip().removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def read_numbers(
    cells: Sequence[Cell],
    delimiter: str,
    *,
    finite: bool = True,
    small: bool = False,
    spelling: Callable[[Cell], str] = plain_text,
) -> list[Number]:
    """The value of every cell, under the one decimal mark that they have in common.

    A number with no fraction and no exponent is an int. Unless `finite`, infinities are allowed,
    and an empty cell or a word such as NA is NaN. `small` says that no number runs into the
    thousands, so that 1,250 is a fraction.
    """
    texts = [spelling(cell) for cell in cells]
    words = {} if finite else _NOT_FINITE
    written = [pair for pair in zip(cells, texts, strict=True) if pair[1].lower() not in words]
    mark = _decimal_mark(written, delimiter, small)
    return [
        words.get(text.lower()) or _value(cell, text, mark)
        for cell, text in zip(cells, texts, strict=True)
    ]


def _value(cell: Cell, text: str, mark: str) -> Number:
    text = text.translate(_FOR_PYTHON[mark])
    value = float(text)
    if math.isinf(value):
        raise cell.error(f"is outside ±{sys.float_info.max:.2g}")
    return int(text) if _INTEGER.fullmatch(text) else value


def _decimal_mark(written: list[tuple[Cell, str]], delimiter: str, small: bool) -> str:
    proofs: dict[str, Cell] = {}
    doubts: dict[str, Cell] = {}
    grouped = whole = False
    for cell, text in written:
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if not marks:
            raise cell.error("is not a number" if cell.text.strip() else "is empty")
        if len(marks) == 1:
            proofs.setdefault(marks[0], cell)
            grouped = grouped or _OTHER[marks[0]] in text
        elif "." in text or "," in text:
            certain = small or not _EITHER.fullmatch(text)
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
