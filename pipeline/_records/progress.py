"""A progress bar for a terminal or a notebook."""

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any, TypeAlias

from pipeline._records.history import Record
from pipeline._settings.stop import Stop

Show: TypeAlias = Callable[[float | None, str], None]
"""Takes the share done, where it is known, and a line of text."""

_REFRESH_SECONDS = 0.1


def status(record: Record, seconds: float, stop: Stop) -> tuple[float | None, str]:
    limits = (
        (record.generation, stop.generations),
        (record.evaluations, stop.evaluations),
        (seconds, stop.seconds),
    )
    share = max((min(done / limit, 1) for done, limit in limits if limit), default=None)
    best = "none" if record.best is None else f"{record.best:.8g}"
    infeasible = " (infeasible)" if record.violation else ""
    found = f"best {best}" if record.front_size is None else f"a front of {record.front_size:,}"
    return share, f"{found}{infeasible}, {record.evaluations:,} evaluations"


@contextmanager
def progress_bar() -> Iterator[Show]:
    """Shows the latest state a few times a second, and the last one at the end."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    latest: tuple[float | None, str] = (None, "")
    shown_at = -_REFRESH_SECONDS

    def show(share: float | None, text: str) -> None:
        nonlocal latest, shown_at
        latest = share, text
        if monotonic() - shown_at >= _REFRESH_SECONDS:
            shown_at = monotonic()
            draw(*latest)

    with _notebook_bar() if in_notebook else _terminal_bar() as draw:
        try:
            yield show
        finally:
            draw(*latest)


@contextmanager
def _terminal_bar() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text_column = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), text_column
    stream: Any = _Forgiving(sys.stderr)
    with Progress(*columns, console=Console(file=stream), redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda share, text: bar.update(
            task, completed=share, total=None if share is None else 1, description=text
        )


class _Forgiving:
    """A terminal that goes away must not take the run with it, and rich would exit."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.encoding = getattr(stream, "encoding", "utf-8")

    def write(self, text: str) -> None:
        self._try("write", text)

    def flush(self) -> None:
        self._try("flush")

    def isatty(self) -> bool:
        return bool(self._try("isatty"))

    def fileno(self) -> int:
        return int(self._stream.fileno())

    def _try(self, method: str, *arguments: str) -> Any:
        with suppress(OSError, ValueError, AttributeError):
            return getattr(self._stream, method)(*arguments)


@contextmanager
def _notebook_bar() -> Iterator[Show]:
    # rich needs ipywidgets to redraw in a notebook; an updated display needs nothing.
    display = sys.modules["IPython"].display.display
    handle = display({"text/plain": ""}, raw=True, display_id=True)

    def draw(share: float | None, text: str) -> None:
        value = "" if share is None else f' value="{share:.3f}"'
        page = f"<progress{value}></progress> {html.escape(text)}"
        handle.update({"text/html": page, "text/plain": text}, raw=True)

    yield draw
