"""The actor graph.

┌─▶ selection ─▶ crossover ─▶ mutation ─▶ evaluation ─┐
broadcast                                             ├─▶ merge
└─▶ assisted ─────────────────────────────────────────┘
"""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import anyio
from anyio.streams.memory import MemoryObjectReceiveStream, MemoryObjectSendStream

from operators import Assistance, Population
from pipeline._actors import BuiltIn, broadcast
from pipeline._algorithm import Algorithm
from pipeline._evaluation.evaluator import Evaluator
from pipeline._messages import Actors, Evaluated, Generation
from pipeline._station import Station

_GRACE_SECONDS = 1.0
"""How long an injected actor may go on after its inbox has ended."""


class Graph:
    """The actors of one run and the streams between them."""

    def __init__(self, algorithm: Algorithm, actors: Actors, evaluator: Evaluator) -> None:
        self._brake = evaluator.brake
        self._streams = ExitStack()
        self._stations: list[Station] = []
        own = BuiltIn(evaluator)

        def place(name: str, built_in: Callable[..., Any], *inboxes: Any) -> Any:
            injected = getattr(actors, name, None)
            outbox, results = self._stream()
            actor = built_in if injected is None else injected
            self._stations.append(Station(name, actor, [*inboxes], outbox, injected is not None))
            return results

        self._entrance, generations = self._stream()
        (to_chain, for_chain), (to_assisted, for_assisted) = self._stream(), self._stream()
        self._broadcast = partial(broadcast, generations, to_chain, to_assisted)
        parents = place("selection", partial(own.selection, algorithm.selection), for_chain)
        children = place("crossover", partial(own.crossover, algorithm.crossover), parents)
        mutants = place("mutation", partial(own.mutation, algorithm.mutation), children)
        evaluated = place("evaluation", own.evaluation, mutants)
        supers = place("assisted", partial(own.assisted, algorithm.assisted), for_assisted)
        self._exit = place("merge", partial(own.merge, algorithm.replacement), evaluated, supers)

    def _stream(self) -> tuple[MemoryObjectSendStream[Any], MemoryObjectReceiveStream[Any]]:
        send, receive = anyio.create_memory_object_stream[Any](1)
        return self._streams.enter_context(send), self._streams.enter_context(receive)

    async def breed(self, generation: Generation) -> tuple[Population, Evaluated, Assistance]:
        """Send one generation through: its survivors, and what each branch gave the merge."""
        self._entrance.send_nowait(generation)
        survivors = await self._exit.receive()
        merge = self._stations[-1]
        (evaluated, assistance), merge.answered = merge.answered, []
        return survivors, evaluated, assistance

    def seconds(self) -> dict[str, float]:
        """Each actor's time on the last generation."""
        return {station.name: station.seconds for station in self._stations}

    async def run(self, driver: Callable[[], Awaitable[None]]) -> None:
        """Run the actors beside `driver` until it returns, and raise the first error as itself."""

        async def guard(function: Callable[[], Awaitable[None]]) -> None:
            try:
                await function()
            except BaseException as error:
                await anyio.lowlevel.checkpoint_if_cancelled()
                self._brake.fail(error)
                tasks.cancel_scope.cancel()

        async def drive() -> None:
            await driver()
            self._entrance.close()
            tasks.cancel_scope.deadline = anyio.current_time() + _GRACE_SECONDS
            finished.set()

        finished = anyio.Event()
        # All work is in child tasks. A native Task.cancel() reaches only this one, and the task
        # group then waits for their threads, which the brake sends home.
        with self._streams:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(guard, self._broadcast)
                for station in self._stations:
                    tasks.start_soon(guard, station.run)
                tasks.start_soon(guard, drive)
                try:
                    await finished.wait()
                except anyio.get_cancelled_exc_class():
                    self._brake.halted = True
                    raise
                except BaseException as error:  # trio raises Ctrl-C here
                    self._brake.fail(error)
                    tasks.cancel_scope.cancel()
        self._brake.raise_error()
