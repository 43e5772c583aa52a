"""Finds rows that read as places but are none: totals, and rows that a delimiter has shifted."""

import re
from collections.abc import Sequence

import numpy as np

from operators.engine import Floats
from pipeline._text import Row
from pipeline.problems._tsp.columns import Axes
from pipeline.problems._tsp.words import vocabulary, words_of

_NEVER_PLACES = vocabulary(
    "grandtotal subtotal zwischensumme average averages mittelwert durchschnitt moyenne promedio"
)
_SUMMARIES = _NEVER_PLACES | vocabulary(
    "total totals totale totaal totalt totaux sum summe gesamt gesamtergebnis insgesamt razem "
    "celkem toplam итого всего 合計 合计 总计 mean"
)
"""Proof only in the last row: a petrol station may be called Total."""
_HINTS = _SUMMARIES | vocabulary("sums summa suma soma somme somma yhteensä 합계")
"""Proof only in a row that adds up."""
_NUMBER = re.compile(r"\s*[+-]?\d+([.,]\d*)?\s*")


def is_summary(label: str) -> bool:
    return _letters(label) in _SUMMARIES


def refuse_labelled_summary(rows: Sequence[Row], names: Sequence[str]) -> None:
    """Refuse a row whose label is proof enough, whatever its numbers."""
    firsts = [next(filter(str.strip, row.cells)) for row in rows]
    for row, name, first in zip(rows, names, firsts, strict=True):
        if _letters(name or first) in _NEVER_PLACES:
            raise _summary(row, name or first)
    if is_summary(names[-1]):
        raise _summary(rows[-1], names[-1])
    numbered = len(rows) > 1 and all(map(_NUMBER.fullmatch, firsts[:-1]))
    if is_summary(firsts[-1]) and (numbered or not names[-1]):
        raise _summary(rows[-1], firsts[-1])


def refuse_sum(rows: Sequence[Row], names: Sequence[str], points: Floats) -> None:
    """Refuse a row that adds up the others, or those above it, unless that may well be chance."""
    above, others = points.cumsum(axis=0) - points, points.sum(axis=0) - points
    adds_up = np.isclose(points, others, rtol=1e-6, atol=0).all(axis=1)
    adds_up[2:] |= np.isclose(points, above, rtol=1e-6, atol=0).all(axis=1)[2:]
    for index in np.flatnonzero(adds_up & points.any(axis=1)).tolist() if len(rows) > 2 else ():
        row = rows[index]
        labels = [cell for cell in row.cells if _hints_at_summary(cell)]
        if labels:
            raise _summary(row, labels[0])
        if index in (0, len(rows) - 1):
            nameless = not names[index] and sum(map(bool, names)) == len(rows) - 1
            rest = np.delete(points, index, axis=0)
            if nameless or (len(rest) > 4 and abs(points[index]).max() > 2 * abs(rest).max()):
                raise ValueError(
                    f"line {row.line}: the coordinates are the sums of all the others, so this "
                    "looks like a summary rather than a place; remove the row"
                )


def refuse_shifted(rows: Sequence[Row], axes: Axes, points: Floats, delimiter: str) -> None:
    """Refuse a row that is far from the rest, but among them if read one cell to the right.

    Such a row is no wider than the header if the others leave out their last cell.
    """
    beyond = max(axes.values()) + 1
    spilled = np.array([is_number(row, beyond) for row in rows])
    if min(axes.values()) == 0 or (~spilled).sum() < max(2, spilled.sum()):
        return
    sound = points[~spilled]
    centre, extent = sound.mean(axis=0), np.ptp(sound, axis=0).max()
    for index in np.flatnonzero(spilled).tolist():
        row = rows[index]
        if all(is_number(row, column + 1) for column in axes.values()):
            moved = [float(row.cells[column + 1].replace(",", ".")) for column in axes.values()]
            if abs(points[index] - centre).max() > 20 * max(extent, abs(moved - centre).max()):
                raise ValueError(
                    f"line {row.line}: the coordinates seem to stand one cell too far to the "
                    f"right; put quotes around a name that holds {delimiter!r}"
                )


def _hints_at_summary(cell: str) -> bool:
    return any("".join(words_of(word)) in _HINTS for word in re.split(r"[\s_]", cell))


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold())


def is_number(row: Row, column: int) -> bool:
    return column < len(row.cells) and bool(_NUMBER.fullmatch(row.cells[column]))


def _summary(row: Row, label: str) -> ValueError:
    return ValueError(
        f"line {row.line}: {label.strip()!r} looks like a summary rather than a place; remove the "
        "row or rename it"
    )
