"""Wakes one waiting task."""

import asyncio
from collections.abc import Awaitable

import anyio
from anyio import from_thread


class Doorbell:
    """An event for one waiter at a time, which can be used again and again.

    A generation waits about ten times. On asyncio a bare future does that at a third of the cost
    of an `anyio.Event`, and anyio's cancel scopes reach it all the same.
    """

    def __init__(self) -> None:
        on_asyncio = anyio.get_cancelled_exc_class() is asyncio.CancelledError
        self._loop = asyncio.get_running_loop() if on_asyncio else None
        self._waiter: asyncio.Future[None] | anyio.Event | None = None

    def wait(self) -> Awaitable[None]:
        """Ends at the next ring after this call."""
        if self._loop is None:
            self._waiter = anyio.Event()
            return self._waiter.wait()
        self._waiter = self._loop.create_future()
        return self._waiter

    def ring(self) -> None:
        waiter, self._waiter = self._waiter, None
        if isinstance(waiter, asyncio.Future):
            if not waiter.done():
                waiter.set_result(None)
        elif waiter is not None:
            waiter.set()

    def ring_from_thread(self) -> None:
        if self._loop is None:
            from_thread.run_sync(self.ring)
        else:
            self._loop.call_soon_threadsafe(self.ring)
