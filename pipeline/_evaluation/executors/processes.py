"""Worker processes, on loky."""

import faulthandler
import math
import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple, cast

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.base import POLL_SECONDS
from pipeline._evaluation.task import Failure, Measured, Task, timed_out
from pipeline._extras import import_extra

_EXIT_SECONDS = 2.0
"""How long an idle process gets to end by itself."""

_READY = "ready"


class _Fatal(NamedTuple):
    """What ends the run whatever `on_error` says: a task that does not load, or SystemExit."""

    failure: Failure


def pack(task: Task, extra: str) -> bytes:
    """The task as bytes for other processes, lambdas and closures included."""
    cloudpickle = import_extra("cloudpickle", extra)
    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise TypeError(
            f"the fitness function cannot be sent to another process ({error}); open files, "
            "locks and connections inside the function, or use executor='thread'"
        ) from error


class ProcessWorker:
    """One process of the run's pool, started on first use and again after it dies.

    It is a loky process on a pipe of its own. An executor that loses one process fails the calls
    of all its others, and passes each call through three threads while the process stands idle.
    """

    def __init__(self, packed: bytes, timeout: float | None, cancellation: Cancellation) -> None:
        self._loky = import_extra("loky", "parallel").backend
        self._packed, self._timeout, self._cancellation = packed, timeout, cancellation
        self._process: Any = None

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        try:
            # Apart from the first call, so that imports do not count toward its timeout.
            answer: Any = self._start() if self._process is None else _READY
            if answer == _READY:
                self._pipe.send(genes)
                answer = self._answer(self._timeout)
        except (EOFError, ConnectionError):
            code = self._end(_EXIT_SECONDS)
            message = "the worker process died each time that it ran this evaluation"
            return Failure(RuntimeError(f"{message}, last with exit code {code}"), crashed=True)
        if isinstance(answer, _Fatal):
            raise answer.failure.error
        if answer is None:
            return None if self._cancellation.abandoned else timed_out(self._timeout)
        return cast("Measured | Failure", answer)

    def _start(self) -> Any:
        self._pipe, theirs = Pipe()
        with theirs:
            process = self._loky.get_context("loky").Process(
                target=_serve, args=(self._packed, theirs, os.getpid())
            )
            process.start()
        self._process = process
        return self._answer(None)

    def _answer(self, timeout: float | None) -> Any:
        """The process's next message, or None if a timeout or a cancellation killed it."""
        deadline = time.monotonic() + (timeout or math.inf)
        while not self._pipe.poll(max(min(POLL_SECONDS, deadline - time.monotonic()), 0)):
            # A program that it started may keep the pipe open after its death.
            if not self._process.is_alive():
                raise EOFError
            if self._cancellation.abandoned or time.monotonic() >= deadline:
                self._end(0)
                return None
        return self._pipe.recv()

    def close(self) -> None:
        self._end(_EXIT_SECONDS)

    def _end(self, grace: float) -> int | None:
        """The exit code. A process that outlasts `grace` is killed with all that it started."""
        process, self._process = self._process, None
        if process is None:
            return None
        with self._pipe, suppress(ConnectionError):
            self._pipe.send(None)
        process.join(grace)
        if process.is_alive():
            self._loky.utils.kill_process_tree(process)
        code: int | None = process.exitcode
        return code


def _serve(packed: bytes, pipe: Connection, parent: int) -> None:
    """A worker process's whole life."""
    # Ctrl-C reaches the whole process group, and what it means is for the run to decide.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    faulthandler.enable(2)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    try:
        task: Task = pickle.loads(packed)
        pipe.send(_READY)
        while (genes := pipe.recv()) is not None:
            pipe.send(task(genes))
    except BaseException as error:
        with suppress(ConnectionError):
            pipe.send(_Fatal(Failure(cast(Exception, error))))


def _exit_with(parent: int) -> None:
    """A run that is killed outright cannot shut its workers down."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
