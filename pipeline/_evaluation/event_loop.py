"""How a run's threads reach its event loop, and get away if the program deserts that loop.

Python waits at exit for anyio's threads on asyncio, and they wait for the loop. So a program that
stops its loop without cancelling the run would never end. Trio's threads are daemons.
"""

import asyncio
import queue
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, cast

import anyio
from anyio import from_thread
from anyio.abc import TaskGroup

from pipeline._evaluation.task import awaited

_WATCH_SECONDS = 0.25

_watchers: "dict[asyncio.AbstractEventLoop, _Watcher]" = {}
_run: "ContextVar[tuple[_Watcher, TaskGroup] | None]" = ContextVar("run", default=None)


@contextmanager
def watching_loop(tasks: TaskGroup, abandon: Callable[[], None]) -> Iterator[None]:
    """For the tasks started inside. Another thread calls `abandon` if the loop is deserted."""
    with ExitStack() as stack:
        stack.callback(_run.set, _run.get())
        _run.set(None)
        if anyio.get_cancelled_exc_class() is asyncio.CancelledError:
            loop = asyncio.get_running_loop()
            context, watcher = copy_context(), _watchers.get(loop)
            abandon = partial(context.run, abandon)
            if watcher is None or not watcher.admit(abandon):
                watcher = _Watcher(loop, abandon)
            stack.callback(watcher.dismiss, abandon)
            _run.set((watcher, tasks))
            context.run(_run.set, (watcher, tasks))
        yield


def call_on_loop(function: Callable[[], None]) -> None:
    """From a worker thread. A deserted loop does not make the call."""
    if (run := _run.get()) is None:
        from_thread.run_sync(function)
    else:
        with suppress(CancelledError):
            run[0].ask(partial(_call, function))


def post_to_loop(function: Callable[[], None]) -> None:
    """`call_on_loop` without the wait, for a function that needs no task."""
    if (run := _run.get()) is None:
        from_thread.run_sync(function)
    else:
        with suppress(RuntimeError):  # the loop is closed
            run[0].loop.call_soon_threadsafe(function)


def await_on_loop(value: Awaitable[Any]) -> Any:
    """From a worker thread, await `value` on the run's event loop."""
    try:
        if (run := _run.get()) is None:
            return from_thread.run(awaited, value)
        watcher, tasks = run
        return watcher.ask(lambda answer: tasks.start_soon(_await, value, answer))
    except BaseException:
        # On asyncio a cancellation arrives here disguised as an ordinary exception.
        from_thread.check_cancelled()
        raise


def _call(function: Callable[[], None], answer: Future[Any]) -> None:
    function()
    answer.set_result(None)


async def _await(value: Awaitable[Any], answer: Future[Any]) -> None:
    try:
        answer.set_result(await value)
    except asyncio.CancelledError:
        answer.cancel()
        # Passes on a real cancellation. One that the function made up is its error.
        await anyio.lowlevel.checkpoint_if_cancelled()
    except BaseException as error:
        if not answer.done():
            answer.set_exception(error)


class _Watcher:
    """A thread that lasts while its loop has runs, or threads that they may have left idle."""

    def __init__(self, loop: asyncio.AbstractEventLoop, abandon: Callable[[], None]) -> None:
        self.loop, self._runs = loop, [abandon]
        self._awaited: set[Future[Any]] = set()
        self._changed, self._ended = threading.Condition(), False
        _watchers[loop] = self
        threading.Thread(target=self._watch, name="event loop watcher", daemon=True).start()

    def admit(self, abandon: Callable[[], None]) -> bool:
        with self._changed:
            self._runs.append(abandon)
            return not self._ended

    def dismiss(self, abandon: Callable[[], None]) -> None:
        with self._changed:
            self._runs.remove(abandon)
            self._changed.notify()

    def ask(self, request: Callable[[Future[Any]], object]) -> Any:
        """Make `request` on the loop, and wait until the future that it is given is done.

        Unlike with `anyio.from_thread`, the wait ends if the loop is deserted.
        """
        answer: Future[Any] = Future()

        # A task, because in a bare callback anyio cannot tell which kind of loop is running.
        async def make() -> None:
            try:
                request(answer)
            except Exception as error:
                answer.set_exception(error)

        # A closed loop refuses the request, and the watching thread then cancels the answer.
        with self._changed, suppress(RuntimeError):
            if self._ended:
                raise CancelledError
            self._awaited.add(answer)
            self.loop.call_soon_threadsafe(lambda: self.loop.create_task(make()))
        try:
            return answer.result()
        finally:
            self._awaited.discard(answer)

    def _watch(self) -> None:
        while not self._ended:
            with self._changed:
                if self._runs:
                    self._changed.wait(_WATCH_SECONDS)
                runs, threads, deserted = self._runs.copy(), self._threads(), self._is_deserted()
                if deserted or not (runs or threads):
                    self._ended = True
                    del _watchers[self.loop]
            if deserted:
                self._let_go(runs)
            elif threads and not runs:
                threads[0].join(_WATCH_SECONDS)

    def _let_go(self, runs: list[Callable[[], None]]) -> None:
        for abandon in runs:
            abandon()
        for answer in self._awaited.copy():
            answer.cancel()
        for thread in self._threads():
            # It ends after its call under way. anyio asks that of it only from the loop.
            with suppress(queue.Full):
                cast(Any, thread).stop()

    def _threads(self) -> list[threading.Thread]:
        living = filter(threading.Thread.is_alive, threading.enumerate())
        return [thread for thread in living if _loop_of(thread) is self.loop]

    def _is_deserted(self) -> bool:
        """Whether the loop is closed, or stands still with no thread left that could run it."""
        if self.loop.is_running():
            return False
        return self.loop.is_closed() or not any(
            thread.is_alive() and not thread.daemon and _loop_of(thread) is None
            for thread in threading.enumerate()
        )


def _loop_of(thread: threading.Thread) -> object:
    """The loop that `thread` works for, if it is one of anyio's."""
    return getattr(thread, "loop", None) if type(thread).__module__.startswith("anyio.") else None
