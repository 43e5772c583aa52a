"""One thread for the linear algebra of models."""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.RLock()
"""The limit holds for the whole process, so one run must not lift it while another relies on it."""


@contextmanager
def single_threaded() -> Iterator[None]:
    """Sums are rounded differently on more threads, which would let the machine decide a run."""
    with _lock, _controller().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (a controller finds only the libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _unlock_in_child() -> None:
    """The thread that held the lock does not exist in a forked child."""
    global _lock
    _lock = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_unlock_in_child)
