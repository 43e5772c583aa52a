"""Keeps two live runs off one checkpoint."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_held: set[Path] = set()
"""The system's lock belongs to a process, so it cannot tell two runs in this one apart."""
_held_guard = threading.Lock()


@contextmanager
def exclusive(checkpoint: Path) -> Iterator[None]:
    """Hold a lock that the system drops when this process dies, and that no child inherits."""
    path = checkpoint.with_name(checkpoint.name + ".lock")
    busy = RuntimeError(
        f"the checkpoint {checkpoint} is in use by a live run; stop that run or pick another path"
    )
    with ExitStack() as stack:
        with _held_guard:
            if path in _held:
                raise busy
            _held.add(path)
        stack.callback(_held.discard, path)
        while True:
            file = stack.enter_context(path.open("ab"))
            try:
                _lock(file.fileno())
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise busy from None
                raise
            # The last holder may have removed the file between our opening and our locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(path.stat(), os.fstat(file.fileno())):
                    break
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
