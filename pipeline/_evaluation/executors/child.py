"""A worker process as the run holds it: how it starts, and how it ends with all that it started."""

import inspect
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from multiprocessing.connection import Pipe, wait
from typing import Any, cast

from pipeline._evaluation.executors import launch
from pipeline._evaluation.executors.windows import confine
from pipeline._extras import import_extra

_KILL_SECONDS = 5.0
"""How long a supervisor gets to do its killing."""

_FOLLOWING_OPENMP = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Child:
    """Runs `serve(pipe)` of `module` in a process that is one of `workers`.

    Except on Windows, loky's process is a supervisor, and the worker is its child.
    """

    def __init__(self, module: str, workers: int) -> None:
        self._loky = loky = import_extra("loky", "parallel")
        self._psutil = import_extra("psutil", "parallel")
        import_extra("cloudpickle", "parallel").register_pickle_by_value(launch)
        self.pipe, their_pipe = Pipe()
        self._control, their_control = Pipe()
        # Or a `random.py` in the current folder would be imported before loky has started.
        temporary = {} if "PYTHONSAFEPATH" in os.environ else {"PYTHONSAFEPATH": "1"}
        orders = launch.Orders(os.getpid(), _module_folders(), module, list(temporary))
        self._process = loky.backend.get_context("loky").Process(
            target=launch.launch,
            args=(their_pipe, their_control, orders),
            env=temporary | (thread_limits(loky.cpu_count() // workers) if workers > 1 else {}),
        )
        with their_pipe, their_control, _stop_signals_blocked():
            self._process.start()
        self._worker: Any = None
        self._killers: list[Callable[[], object]] = [
            confine(self._process.pid) if os.name == "nt" else partial(self._control.send, None)
        ]

    def identify(self, worker: int) -> None:
        """psutil remembers when a process started, and so spares another that gets its id."""
        with suppress(self._psutil.Error):
            self._worker = self._psutil.Process(worker)

    def has_message(self, timeout: float) -> bool:
        """Raises EOFError, here or on reading `pipe`, if the process has ended."""
        ready = wait([self.pipe, self._control], timeout)
        if ready and self.pipe not in ready:
            raise EOFError
        return bool(ready)

    def kill(self) -> None:
        """Any thread may call this. It does not wait."""
        with suppress(IndexError, OSError):
            self._killers.pop()()

    def end(self, grace: float) -> int | None:
        """The worker's exit code. It gets `grace` seconds to end by itself."""
        with self.pipe, self._control:
            if grace:
                with suppress(OSError):
                    self.pipe.send(None)
                wait([self._control], grace)
            self.kill()
            with suppress(EOFError, OSError):
                if self._control.poll(_KILL_SECONDS):
                    code: int | None = self._control.recv()
                    self._process.join()
                    return code
        self._kill_unsupervised()
        return cast("int | None", self._process.exitcode)

    def _kill_unsupervised(self) -> None:
        doomed = []
        with suppress(self._psutil.Error):
            if self._worker is not None:
                doomed = [self._worker, *self._worker.children(recursive=True)]
        for process in doomed:
            with suppress(self._psutil.Error):
                process.kill()
        if self._process.is_alive():
            self._loky.backend.utils.kill_process_tree(self._process)


def thread_limits(threads: int) -> dict[str, str]:
    """Environment variables that cap the numerical libraries which the user has not set."""
    names = list(_THREAD_LIMITS)
    if "OMP_NUM_THREADS" not in os.environ:
        names += [f"{library}_NUM_THREADS" for library in _FOLLOWING_OPENMP]
    return {name: str(max(threads, 1)) for name in names if name not in os.environ}


def _module_folders() -> dict[str, str]:
    folders = {}
    for name, module in sys.modules.copy().items():
        # Read statically, or a module that loads lazily would load.
        spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)
        if isinstance(spec, ModuleSpec) and spec.name == name and spec.has_location and spec.origin:
            folder = os.path.dirname(spec.origin)
            is_package = spec.submodule_search_locations is not None
            folders[name] = os.path.dirname(folder) if is_package else folder
    return folders


@contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """A process inherits the block, which covers it until it has left the run's process group."""
    if sys.platform == "win32":
        yield
        return
    # Starting a resource tracker would lift the block.
    resource_tracker.ensure_running()
    import_extra("loky.backend.resource_tracker", "parallel").ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, launch.STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
