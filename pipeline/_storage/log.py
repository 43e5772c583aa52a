"""The run's log, as JSON Lines."""

import functools
import io
import os
import platform
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import structlog

from pipeline._storage.describe import describe
from pipeline._text import encoding_of

SCHEMA = 1


class Log:
    """Events for a path, a text stream or the user's structlog logger."""

    def __init__(self, target: Any, run_id: str) -> None:
        self._common = {"schema": SCHEMA, "run_id": run_id}
        self._file: _File | None = None
        self._logger: Any = target
        if isinstance(target, str | os.PathLike):
            self._file = _File(Path(target))
            self._logger = _json_logger(self._file)
        elif hasattr(target, "bind"):
            pass
        elif hasattr(target, "write") and not isinstance(target, io.RawIOBase | io.BufferedIOBase):
            self._logger = _json_logger(target)
        elif target is not None:
            raise TypeError(
                f"log must be a path, a text stream or a structlog logger, got {target!r}"
            )

    @property
    def active(self) -> bool:
        return self._logger is not None

    def write(self, event: str, **fields: Any) -> None:
        """Write one event. Only the first may fail the run: after it, work has been paid for."""
        if self._logger is None:
            return
        try:
            self._logger.info(event, **self._common, **describe(fields))
        except OSError as error:
            if event == "run_started":
                raise
            self._logger = None
            warn(f"the log could not be written and ends here; the run goes on: {error}")

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def warn(message: str) -> None:
    # Under `-W error` a warning is raised, which would lose the result that it is meant to spare.
    with suppress(RuntimeWarning):
        warnings.warn(message, RuntimeWarning, stacklevel=2)


@functools.cache
def versions() -> dict[str, str | None]:
    found: dict[str, str | None] = {"python": platform.python_version()}
    for name in ("assisted-ga", "anyio", "numpy", "structlog"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = None
    return found


class _File:
    """Appends each line with one system call, so that runs may share a file."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        torn = False
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as existing:
                if encoding_of(existing.read(4)) != "utf-8-sig":
                    raise ValueError(f"the log {path} is not UTF-8 text; log to a new file")
                existing.seek(-1, os.SEEK_END)
                torn = existing.read() != b"\n"
        self._file = path.open("ab", buffering=0)
        if torn:
            self.write("\n")

    def write(self, text: str) -> None:
        data = text.encode()
        while data:
            data = data[self._file.write(data) :]

    def flush(self) -> None:
        """Nothing is buffered."""

    def close(self) -> None:
        self._file.close()


def _json_logger(stream: Any) -> Any:
    def stamp(logger: Any, method: str, event: Any) -> dict[str, Any]:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        return {"event": event["event"], "timestamp": now, **event}

    # Every choice is given, so that the user's global structlog set-up has no say.
    return structlog.wrap_logger(
        _Lines(stream),
        processors=[stamp, structlog.processors.JSONRenderer(allow_nan=False)],
        wrapper_class=structlog.BoundLogger,
        context_class=dict,
    ).bind()


class _Lines:
    """Unlike structlog's WriteLogger, leaves no global reference to the stream behind."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def info(self, line: str) -> None:
        self._stream.write(line + "\n")
        self._stream.flush()
