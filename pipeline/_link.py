"""One arrow of the actor graph."""

from typing import Generic, TypeVar

import anyio
from anyio.abc import ObjectReceiveStream

from pipeline._doorbell import Doorbell

_T = TypeVar("_T")


class Link(ObjectReceiveStream[_T], Generic[_T]):
    """A memory stream that holds one message, which is all that one generation in flight needs.

    The receiver waits at a doorbell, because the stream's own `send` and `receive` each take an
    extra turn of the event loop, and those turns would be a quarter of a small generation's time.
    """

    def __init__(self) -> None:
        self._sender, self._receiver = anyio.create_memory_object_stream[_T](1)
        self._arrival = Doorbell()
        self._ready = False

    def put(self, message: _T) -> None:
        self._sender.send_nowait(message)
        self._announce()

    def end(self) -> None:
        """Nothing more will be sent."""
        self._sender.close()
        self._announce()

    def _announce(self) -> None:
        self._ready = True
        self._arrival.ring()

    async def receive(self) -> _T:
        if not self._ready:
            await self._arrival.wait()
        message = self._receiver.receive_nowait()
        self._ready = False
        return message

    def close(self) -> None:
        self._sender.close()
        self._receiver.close()

    async def aclose(self) -> None:
        """The wiring closes its links."""
