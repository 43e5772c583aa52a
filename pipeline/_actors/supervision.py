"""Holds an injected actor to its contract: one valid answer for each message, until the end."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeAlias

from anyio import EndOfStream

from pipeline._actors.checks import (
    checked_assistance,
    checked_genes,
    checked_population,
    checked_rows,
    checked_type,
)
from pipeline._actors.messages import Generation, Inbox, Merged, Offspring, Outbox, Parents

Note: TypeAlias = Callable[[str, float], None]
"""Hears of an actor that has answered, and of when it began."""


class ActorError(RuntimeError):
    """An injected actor broke its contract."""


async def supervised(name: str, actor: Callable[..., Any], note: Note, *streams: Any) -> None:
    """Run `actor` on its inboxes and, last, its outbox."""
    inboxes = [_WatchedInbox(name, stream) for stream in streams[:-1]]
    try:
        running = actor(*inboxes, _CheckedOutbox(name, streams[-1], inboxes, note))
        if not inspect.isawaitable(running):
            raise ActorError(f"the {name} actor must be an async function")
        await running
    except EndOfStream:
        pass
    except Exception as error:
        if not isinstance(error, ActorError):
            error.add_note(f"raised in the {name} actor")
        raise
    if not any(inbox.ended for inbox in inboxes):
        raise ActorError(
            f"the {name} actor returned before the run ended; it must go on for as long as its "
            "inbox gives messages"
        )


class _WatchedInbox(Inbox[Any]):
    def __init__(self, name: str, stream: Inbox[Any]) -> None:
        self._name, self._stream = name, stream
        self.unanswered: Any = None
        self.received_at = 0.0
        self.ended = False

    async def receive(self) -> Any:
        if self.unanswered is not None:
            raise ActorError(
                f"the {self._name} actor asked for another message without answering the last; "
                "it must send one for each that it receives"
            )
        try:
            self.unanswered = await self._stream.receive()
        except EndOfStream:
            self.ended = True
            raise
        self.received_at = perf_counter()
        return self.unanswered

    async def aclose(self) -> None:
        """The wiring owns the stream."""


class _CheckedOutbox(Outbox[Any]):
    def __init__(
        self, name: str, stream: Outbox[Any], inboxes: list[_WatchedInbox], note: Note
    ) -> None:
        self._name, self._stream, self._inboxes, self._note = name, stream, inboxes, note

    async def send(self, item: Any) -> None:
        name, received = self._name, [inbox.unanswered for inbox in self._inboxes]
        if None in received:
            raise ActorError(
                f"the {name} actor sent a message without first receiving one from each inbox"
            )
        generation: Generation = getattr(received[0], "generation", received[0])
        try:
            item = _checked(name, item, generation)
        except ValueError as error:
            raise ActorError(str(error)) from None
        self._note(name, max(inbox.received_at for inbox in self._inboxes))
        for inbox in self._inboxes:
            inbox.unanswered = None
        await self._stream.send(Merged(item, *received) if name == "merge" else item)

    async def aclose(self) -> None:
        """The stream closes when the actor returns."""


def _checked(name: str, message: object, generation: Generation) -> object:
    source, space = f"the {name} actor sent", generation.space
    size, count = len(generation.population), generation.offspring_count
    if name == "assisted":
        return checked_assistance(source, message, generation)
    if name == "merge":
        return checked_population(source, message, generation, size)
    if name == "selection":
        rows = checked_type(source, message, Parents).rows
        return Parents(generation, checked_rows(source, rows, generation.parent_count, size))
    sent = checked_type(source, message, Offspring)
    genes = checked_genes(source, sent.genes, space, count)
    parents = None if sent.parents is None else checked_rows(source, sent.parents, count, size)
    return Offspring(generation, genes, parents, sent.notes)
