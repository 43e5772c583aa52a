"""Pieces of HTML. Whatever is not `Markup` is text, and is escaped."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from pipeline._extras import import_extra
from pipeline.analysis._parameters import text_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def exact(value: Any) -> str:
    """With every digit, so that it can be copied. A log has null for NaN and the infinities."""
    return "not finite" if isinstance(value, float) and math.isnan(value) else text_of(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
