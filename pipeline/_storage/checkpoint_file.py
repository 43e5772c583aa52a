"""Looks after one checkpoint file: when to load it, when to save it, and how."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from operators import Space
from pipeline._records.state import RunState
from pipeline._storage import checkpoint
from pipeline._storage.configuration import first_difference
from pipeline._storage.lock import exclusive

_MIN_PAUSE_SECONDS = 0.5
_PAUSE_PER_SAVE = 30
"""Seconds of work for each second of saving, which keeps saving near 3% of the run."""


class CheckpointFile:
    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        self.path, self._identity = path, identity
        self._temporary = path.with_name(path.name + ".tmp")
        self._due = 0.0
        self.generation = -1
        """The one that the file holds."""

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Lock the path, and prove that it can be written."""
        if self.path.is_dir():
            raise IsADirectoryError(f"checkpoint must name a file, but {self.path} is a folder")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(self.path):
            try:
                self._temporary.write_bytes(b"\0")
            finally:
                self._temporary.unlink(missing_ok=True)
            yield

    def load(self, resume: bool, seed: int | None, space: Space) -> RunState | None:
        """The run to go on from, or None if there is no file yet."""
        if not self.path.exists():
            return None
        if not resume:
            raise FileExistsError(
                f"the checkpoint {self.path} already exists; continue it with resume=True "
                "(--resume), or move it away to start afresh"
            )
        header, arrays = checkpoint.read(self.path)
        difference = first_difference(header["identity"], self._identity)
        if seed is not None:
            difference = difference or first_difference(header["seed"], seed, "seed")
        if difference:
            raise ValueError(
                f"the checkpoint {self.path} is from another run: {difference}. Restore that "
                "setting, or pick another path"
            )
        with checkpoint.damage_reported(self.path):
            saved = checkpoint.state_of(header, arrays, space)
        self.generation = saved.snapshot.counters.generation
        return saved

    @property
    def due(self) -> bool:
        return monotonic() >= self._due

    def save(self, saved: RunState) -> None:
        """Replace the file atomically and durably. After an OSError the old one is intact."""
        started = monotonic()
        try:
            with self._temporary.open("wb") as file:
                checkpoint.write(saved, self._identity, file)
                file.flush()
                os.fsync(file.fileno())
            self._temporary.replace(self.path)
            _sync_folder(self.path.parent)
            self.generation = saved.snapshot.counters.generation
        finally:
            with suppress(OSError):
                self._temporary.unlink()
            now = monotonic()
            self._due = now + max(_MIN_PAUSE_SECONDS, _PAUSE_PER_SAVE * (now - started))


def _sync_folder(folder: Path) -> None:
    """Make the rename itself survive a power cut, where the system has a way."""
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
