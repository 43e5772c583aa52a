"""Keeps two live runs off one checkpoint."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipeline._warnings import warn

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_held: set[BinaryIO] = set()


@contextmanager
def exclusive(checkpoint: Path) -> Iterator[None]:
    """Hold a lock that the system drops when this process dies, and that no child keeps."""
    path = checkpoint.with_name(checkpoint.name + ".lock")
    with ExitStack() as stack:
        while True:
            file = stack.enter_context(path.open("ab", buffering=0))
            _held.add(file)
            stack.callback(_held.discard, file)
            try:
                _lock(file.fileno())
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise RuntimeError(
                        f"the checkpoint {checkpoint} is in use by a live run; stop that run or "
                        "pick another path"
                    ) from None
                if error.errno not in _UNSUPPORTED:
                    raise
                warn(f"{checkpoint} cannot be locked ({error}); take care to run it only once")
            # The last holder may have removed the file between our opening and our locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(path.stat(), os.fstat(file.fileno())):
                    break
        try:
            yield
        finally:
            with suppress(OSError, ValueError):
                if os.path.samestat(path.stat(), os.fstat(file.fileno())):
                    path.unlink()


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
