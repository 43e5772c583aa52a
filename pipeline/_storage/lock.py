"""Keeps two live runs off one checkpoint."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipeline._warnings import Warn

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_POLL_SECONDS = 0.02
_held: set[BinaryIO] = set()


@contextmanager
def exclusive(checkpoint: Path, wait: float, warn: Warn) -> Iterator[None]:
    """Hold a lock that the system drops when this process dies, and that no child keeps."""
    path, deadline = checkpoint.with_name(checkpoint.name + ".lock"), time.monotonic() + wait
    while (file := _locked(path, warn)) is None:
        if time.monotonic() >= deadline:
            advice = f"{wait:g} seconds were not enough" if wait else "a Search can wait= for it"
            raise RuntimeError(
                f"the checkpoint {checkpoint} is in use by a live run; stop that run or pick "
                f"another path ({advice})"
            )
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        with suppress(OSError, ValueError):
            if _is_at(file, path):
                path.unlink()
        _release(file)


def _locked(path: Path, warn: Warn) -> BinaryIO | None:
    """The file with its lock, or None if another has that."""
    while True:
        with ExitStack() as stack:
            file = path.open("ab", buffering=0)
            _held.add(file)
            stack.callback(_release, file)
            try:
                _lock(file.fileno())
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    return None
                if error.errno not in _UNSUPPORTED:
                    raise
                warn(f"{path} cannot be locked ({error}); take care to run it only once")
            # The last holder may have removed the file between our opening and our locking it.
            if _is_at(file, path):
                stack.pop_all()
                return file


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except FileNotFoundError:
        return False


def _release(file: BinaryIO) -> None:
    file.close()
    _held.discard(file)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        # Not lockf, which is dropped when the process closes any descriptor of the file.
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _close_in_child() -> None:
    """A forked child shares the lock, and would hold it after the run has been killed."""
    for file in _held:
        file.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_in_child)
