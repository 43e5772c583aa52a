"""An actor's ends of its streams, which time it and hold it to one answer per message."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from anyio import EndOfStream
from anyio.abc import ObjectReceiveStream, ObjectSendStream

from operators import Population
from pipeline._checks import (
    checked_assistance,
    checked_genes,
    checked_population,
    checked_rows,
    checked_type,
)
from pipeline._link import Link
from pipeline._messages import Generation, Offspring, Parents


class ActorError(RuntimeError):
    """An injected actor broke its contract."""


class Station(ObjectSendStream[Any]):
    """Runs one actor, and serves as its outbox."""

    def __init__(
        self,
        name: str,
        actor: Callable[..., Any],
        sources: Sequence[Link[Any] | None],
        target: Link[Any],
        injected: bool,
    ) -> None:
        self.name, self._actor, self._target, self._injected = name, actor, target, injected
        self._arguments = [source and _Inbox(self, source) for source in sources]
        self._inboxes = [inbox for inbox in self._arguments if inbox]
        self.seconds = self.started = 0.0
        self.answered: list[Any] = []
        """The messages that the actor last answered. Only the merge keeps them."""

    async def run(self) -> None:
        try:
            running = self._actor(*self._arguments, self)
            if not inspect.isawaitable(running):
                raise ActorError(f"the {self.name} actor must be an async function")
            await running
        except EndOfStream:
            pass
        except Exception as error:
            if self._injected and not isinstance(error, ActorError):
                error.add_note(f"raised in the {self.name} actor")
            raise
        if not any(inbox.ended for inbox in self._inboxes):
            raise ActorError(
                f"the {self.name} actor returned before the run ended; it must go on for as long "
                "as its inbox gives messages"
            )
        self._target.end()

    async def send(self, item: Any) -> None:
        received = [inbox.unanswered for inbox in self._inboxes]
        if None in received:
            raise ActorError(
                f"the {self.name} actor sent a message without first receiving one from each inbox"
            )
        if self._injected:
            try:
                item = _checked(self.name, item, getattr(received[0], "generation", received[0]))
            except ValueError as error:
                raise ActorError(str(error)) from None
        for inbox in self._inboxes:
            inbox.unanswered = None
        if self.name == "merge":
            self.answered = received
        self.seconds = perf_counter() - self.started
        self._target.put(item)

    async def aclose(self) -> None:
        """The stream closes when the actor returns."""


class _Inbox(ObjectReceiveStream[Any]):
    def __init__(self, station: Station, source: Link[Any]) -> None:
        self._station, self._source = station, source
        self.unanswered: Any = None
        self.ended = False

    async def receive(self) -> Any:
        if self.unanswered is not None:
            raise ActorError(
                f"the {self._station.name} actor asked for another message without answering the "
                "last; it must send one for each that it receives"
            )
        try:
            self.unanswered = await self._source.receive()
        except EndOfStream:
            self.ended = True
            raise
        self._station.started = perf_counter()
        return self.unanswered

    async def aclose(self) -> None:
        """The wiring owns the stream."""


def _checked(name: str, message: object, generation: Generation) -> object:
    source, space = f"the {name} actor sent", generation.space
    size, count = len(generation.population), generation.offspring_count
    if name == "assisted":
        return checked_assistance(source, message, space)
    if name == "merge":
        return checked_population(source, checked_type(source, message, Population), space, size)
    if name == "selection":
        rows = checked_type(source, message, Parents).rows
        return Parents(generation, checked_rows(source, rows, generation.parent_count, size))
    sent = checked_type(source, message, Offspring)
    genes = checked_genes(source, sent.genes, space, count)
    parents = None if sent.parents is None else checked_rows(source, sent.parents, count, size)
    return Offspring(generation, genes, parents, sent.notes)
