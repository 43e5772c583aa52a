"""Pieces of HTML. Whatever is not `Markup` is text, and is escaped."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline._extras import import_extra
from pipeline.analysis._axes import shortened
from pipeline.analysis._parameters import text_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WHOLE = 1e9
_LONGEST = 100_000


class Markup(str):
    """HTML that this package wrote."""


def joined(*content: object) -> Markup:
    return Markup("".join(x if isinstance(x, Markup) else escape(str(x)) for x in content))


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, `_` stands for `-`, and one at the end is dropped."""
    stated = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{stated}>{joined(*content)}</{name}>")


def note(*content: object) -> Markup:
    return tag("p", *content, class_="note")


def caution(*content: object) -> Markup:
    return tag("p", *content, class_="caution")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    head = tag("tr", *(tag("th", heading) for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", head, *body), class_="wide")


def image(figure: Figure, title: str) -> Markup:
    drawing, matplotlib = io.BytesIO(), import_extra("matplotlib", "report")
    # Text stays text in the SVG, so the browser finds fonts for scripts that matplotlib lacks.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawing, format="svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return Markup(f'<img alt="{escape(title)}" src="{source}">')


def rounded(value: Any, digits: int = 5) -> str:
    """For reading, also within lists and dicts. A log has null for NaN and the infinities."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {rounded(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(rounded, value))}]"
    if not isinstance(value, float):
        return text_of(value)
    if 10**digits <= abs(value) < _MOST_WHOLE:
        return f"{value:.0f}"
    return "not finite" if math.isnan(value) else f"{value:.{digits}g}"


def copyable(value: Any, shown: str | None = None) -> Markup:
    """A value rounded, or as `shown`. A click gives every digit, and copies it."""
    shown, exact = shortened(shown or rounded(value), _LONGEST), text_of(value)
    if not exact or shown == exact.replace("'", "") or shown == exact:
        return joined(shown)
    return tag("span", shown, data_exact=exact, title=f"{shortened(exact, 200)} (click to copy)")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
