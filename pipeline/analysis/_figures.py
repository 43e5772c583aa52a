"""Blank figures, and users' text in them. None touches pyplot or its global state."""

from __future__ import annotations

import functools
import io
from typing import TYPE_CHECKING, Any

from pipeline._extras import import_extra
from pipeline.analysis._axes import shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_NAME = 60


def shown(name: str) -> str:
    """To be drawn with `parse_math=False`."""
    return shortened(name, _LONGEST_NAME)


def add_legend(figure: Figure, handles: list[Any], names: list[str], columns: int = 2) -> None:
    # Named afterwards, because matplotlib hides a label that starts with an underscore.
    legend = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=shown(name), parse_math=False)


def new_figure(height: float) -> Figure:
    figure: Figure = _figure_class()(figsize=(9, height), layout="constrained")
    return figure


@functools.cache
def _figure_class() -> Any:
    def png(figure: Figure) -> bytes:
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
        return buffer.getvalue()

    # A notebook draws a plain Figure only once pyplot has been set up.
    return type(
        "Figure", (import_extra("matplotlib.figure", "report").Figure,), {"_repr_png_": png}
    )
