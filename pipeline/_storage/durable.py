"""Writes that outlast a crash or a power cut."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_RETRY_SECONDS = 0.1


def sync(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There fsync leaves the data in the drive's cache. Not every file system has the other.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


@contextmanager
def replacing(path: Path, tries: int = 1) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole. After an error `path` is intact."""
    temporary = path.with_name(path.name + ".tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
            file.flush()
            sync(file.fileno())
        for _ in range(tries - 1):
            try:
                temporary.replace(path)
                break
            except PermissionError:  # on Windows, for as long as a reader holds `path`
                time.sleep(_RETRY_SECONDS)
        else:
            temporary.replace(path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Make a file's new name survive a power cut, where the system has a way."""
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                sync(descriptor)
            finally:
                os.close(descriptor)


def append(file: BinaryIO, data: bytes) -> None:
    """To an unbuffered file, with one system call unless the system takes only a part."""
    while data:
        data = data[file.write(data) :]
