"""Deterministic actors, for tests of programs that use `run_ga`."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import numpy as np

from operators import Assistance
from pipeline._actors.messages import Actor, Generation, Inbox, Offspring, Outbox, Parents

__all__ = ["Recording", "fixed_super", "pass_through", "scripted_parents"]


def scripted_parents(*script: Sequence[int]) -> Actor[Generation, Parents]:
    """A selection actor that picks these rows: one list for each generation, the last repeated.

    A list shorter than `parent_count` is cycled through.
    """
    if not script or not all(np.ndim(rows) == 1 and len(rows) for rows in script):
        raise ValueError(f"scripted_parents takes one or more lists of rows, got {script!r}")

    async def selection(inbox: Inbox[Generation], outbox: Outbox[Parents]) -> None:
        async for generation in inbox:
            rows = script[min(generation.number, len(script)) - 1]
            count = max(generation.parent_count, len(rows))
            await outbox.send(Parents(generation, np.resize(rows, count)))

    return selection


async def pass_through(inbox: Inbox[Any], outbox: Outbox[Any]) -> None:
    """A selection, crossover or mutation actor that changes nothing."""
    async for message in inbox:
        if isinstance(message, Generation):
            rows = np.arange(message.parent_count) % len(message.population)
            await outbox.send(Parents(message, rows))
        elif isinstance(message, Parents):
            generation = message.generation
            rows = message.rows[: generation.offspring_count]
            await outbox.send(Offspring(generation, generation.population.genes[rows], rows))
        else:
            await outbox.send(message)


def fixed_super(solution: Any) -> Actor[Generation, Assistance]:
    """An assisted actor that evaluates `solution` and offers it in every generation."""

    async def assisted(inbox: Inbox[Generation], outbox: Outbox[Assistance]) -> None:
        async for generation in inbox:
            supers = await generation.evaluate([generation.space.encode(solution)])
            await outbox.send(Assistance(supers, rounds=1))

    return assisted


class Recording:
    """Any actor, with the messages that it `received` and `sent` kept in lists."""

    def __init__(self, actor: Callable[..., Awaitable[None]] = pass_through) -> None:
        self._actor = actor
        self.received: list[Any] = []
        self.sent: list[Any] = []

    async def __call__(self, *streams: Any) -> None:
        *inboxes, outbox = streams
        taps = [_Tap(inbox, self.received) for inbox in inboxes]
        await self._actor(*taps, _Tap(outbox, self.sent))


class _Tap(Inbox[Any], Outbox[Any]):
    def __init__(self, stream: Any, messages: list[Any]) -> None:
        self._stream, self._messages = stream, messages

    async def receive(self) -> Any:
        self._messages.append(await self._stream.receive())
        return self._messages[-1]

    async def send(self, item: Any) -> None:
        self._messages.append(item)
        await self._stream.send(item)

    async def aclose(self) -> None:
        await self._stream.aclose()
