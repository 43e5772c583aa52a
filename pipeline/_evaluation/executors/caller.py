"""The thread that called `run_ga_sync`, as an executor."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any

from pipeline._evaluation.executors.futures import fulfil


class CallingThread(Executor):
    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, partial(function, *arguments)))
        return future

    def serve(self, until: Future[Any]) -> None:
        """Make the calls that are submitted, on this thread."""
        until.add_done_callback(lambda _: self._calls.put(None))
        while call := self._calls.get():
            fulfil(*call)
