"""A tour as a TSPLIB file, a CSV or a picture."""

import csv
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

from pipeline._extras import import_extra
from pipeline._text import escape_cell
from pipeline.problems._tsp.instance import Instance

PICTURES = (".png", ".svg", ".pdf")
_LABELLED = 60
"""More names than this would hide the tour."""


def length_text(length: float) -> str:
    return f"{length:.0f}" if length.is_integer() and length < 1e16 else f"{length:.10g}"


def write_tsplib(path: Path, instance: Instance, tour: Sequence[int], length: float) -> None:
    """Cities keep the numbers of their own file; those of a CSV count from 1."""
    lines = [
        f"NAME : {_one_line(instance.title).removesuffix('.tsp')}.tour",
        f"COMMENT : Length {length_text(length)}",
        "TYPE : TOUR",
        f"DIMENSION : {len(tour)}",
        "TOUR_SECTION",
        *(str(city + instance.first_number) for city in tour),
        "-1",
        "EOF\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")


def write_csv(path: Path, instance: Instance, tour: Sequence[int]) -> None:
    # Without the byte-order mark, Excel reads the names in a Windows code page.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        named = ["name"] if instance.names else []
        csv.writer(file).writerow(["order", "number", *named, *instance.columns])
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for order, city in enumerate(tour, start=1):
            name = [escape_cell(instance.names[city])] if instance.names else []
            point = [float(column[city]) for column in instance.columns.values()]
            writer.writerow([order, city + instance.first_number, *name, *point])


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def require_drawable(path: Path, instance: Instance) -> None:
    if path.suffix.lower() not in PICTURES:
        raise ValueError(f"the picture {path} must end in one of {', '.join(PICTURES)}")
    if not instance.columns:
        raise ValueError("this instance has distances but no coordinates, so it cannot be drawn")
    import_extra("matplotlib.figure", "report")


def draw(path: Path, instance: Instance, tour: Sequence[int], length: float) -> None:
    figure = import_extra("matplotlib.figure", "report").Figure((8, 8), layout="constrained")
    axes, closed, sphere = figure.subplots(), [*tour, tour[0]], "latitude" in instance.columns
    across, up = ("longitude", "latitude") if sphere else ("x", "y")
    x, y = instance.columns[across], instance.columns[up]
    if sphere and (x % 360).max() - (x % 360).min() < (x.max() - x.min()) / 2:
        x = x % 360  # the places lie on both sides of the date line
    weight = min(1.0, 20 / math.sqrt(len(tour)))
    axes.plot(x[closed], y[closed], "-o", linewidth=0.3 + weight, markersize=4 * weight)
    if instance.names and len(tour) <= _LABELLED:
        style = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": 8}
        for name, *point in zip(instance.names, x, y, strict=True):
            axes.annotate(_one_line(name)[:40], point, parse_math=False, **style)
    unit = " km" if instance.metric in ("geo", "great_circle") else ""
    title = f"{_one_line(instance.title)[:60]}: length {length_text(length)}{unit}"
    axes.set_title(title, parse_math=False)
    axes.set(xlabel=across, ylabel=up)
    axes.margins(0.08)
    squeeze = max(math.cos(math.radians(y.mean())), 0.1) if sphere else 1
    axes.set_aspect(1 / squeeze, adjustable="datalim")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path, dpi=150)
