"""`assisted-ga report --watch`."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pipeline._storage.durable import replacing
from pipeline.analysis import RunLog
from pipeline.analysis._report.page import page_of, watched

_PAUSE = 0.5
_RESTS = 2
"""Times as long as a page took, so that the run itself keeps most of a core."""


def keep_current(
    logs: list[Path], read: Callable[[list[Path]], list[RunLog]], output: Path
) -> list[RunLog]:
    """Until SIGINT or SIGTERM, and then give the runs of the last page. A log may come later."""
    runs: list[RunLog] = []
    page, shown = "", _stamps([])
    print(f"Keeping {output} current; Ctrl-C ends.", file=sys.stderr, flush=True)
    for log in logs:
        if not log.exists():
            print(f"Waiting for {log}, which does not exist yet.", file=sys.stderr, flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while True:
            started, stamps = time.monotonic(), _stamps(logs)
            if stamps != shown and (latest := read(list(stamps))):
                page, runs = page_of(latest), latest
                _write(watched(page), output)
            shown = stamps
            time.sleep(_PAUSE + _RESTS * (time.monotonic() - started))
    if not page:
        raise ValueError("no run had started in the logs, so no page was written")
    _write(page, output)
    return runs


def _write(page: str, path: Path) -> None:
    """All at once, since a browser may be reading it."""
    with replacing(path.resolve(), tries=10) as file:
        file.write(page.encode(errors="replace"))


def _stamps(logs: list[Path]) -> dict[Path, tuple[int, int]]:
    """Of those that exist."""
    stamps = {}
    for log in logs:
        with suppress(FileNotFoundError):
            status = log.stat()
            stamps[log] = status.st_size, status.st_mtime_ns
    return stamps
