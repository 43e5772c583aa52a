"""The actor graph.

┌─▶ selection ─▶ crossover ─▶ mutation ─▶ evaluation ─┐
broadcast                                             ├─▶ merge
└─▶ assisted ─────────────────────────────────────────┘
"""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import anyio

from operators import Assistance, Population
from pipeline._actors import BuiltIn, broadcast
from pipeline._algorithm import Algorithm
from pipeline._evaluation.evaluator import Evaluator
from pipeline._link import Link
from pipeline._messages import Actors, Evaluated, Generation
from pipeline._station import Station

_GRACE_SECONDS = 1.0
"""How long an injected actor may go on after its inbox has ended."""


class Graph:
    """The actors of one run and the streams between them."""

    def __init__(self, algorithm: Algorithm, actors: Actors, evaluator: Evaluator) -> None:
        self._evaluator, self._brake = evaluator, evaluator.brake
        self._streams = ExitStack()
        self._stations: dict[str, Station] = {}
        own = BuiltIn(evaluator)
        self._nothing = own.nothing

        def place(name: str, built_in: Callable[..., Any], *inboxes: Link[Any] | None) -> Link[Any]:
            injected, outbox = getattr(actors, name, None), self._link()
            actor = built_in if injected is None else injected
            self._stations[name] = Station(name, actor, inboxes, outbox, injected is not None)
            return outbox

        self._entrance, chain = self._link(), self._link()
        parents = place("selection", partial(own.selection, algorithm.selection), chain)
        children = place("crossover", partial(own.crossover, algorithm.crossover), parents)
        mutants = place("mutation", partial(own.mutation, algorithm.mutation), children)
        evaluated = place("evaluation", own.evaluation, mutants)
        branches, supers = [chain], None
        # An injected merge is always given both inboxes, even if the branch has nothing to say.
        if algorithm.assisted is not None or {"assisted", "merge"} & actors._replaced():
            branches.append(self._link())
            supers = place("assisted", partial(own.assisted, algorithm.assisted), branches[1])
        self._exit = place("merge", partial(own.merge, algorithm.replacement), evaluated, supers)
        self._broadcast = partial(broadcast, self._entrance, *branches)

    def _link(self) -> Link[Any]:
        return self._streams.enter_context(closing(Link()))

    async def breed(self, generation: Generation) -> tuple[Population, Evaluated, Assistance]:
        """Send one generation through: its survivors, and what each branch gave the merge."""
        self._entrance.put(generation)
        survivors = await self._exit.receive()
        merge = self._stations["merge"]
        (evaluated, *assistance), merge.answered = merge.answered, []
        return survivors, evaluated, assistance[0] if assistance else self._nothing

    def seconds(self) -> dict[str, float]:
        """Each actor's time on the last generation."""
        return {"assisted": 0.0} | {name: s.seconds for name, s in self._stations.items()}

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
            self._entrance.end()
            tasks.cancel_scope.deadline = anyio.current_time() + _GRACE_SECONDS
            finished.set()

        finished, desk = anyio.Event(), self._evaluator.desk
        # All work is in child tasks. A native Task.cancel() reaches only this one, and the task
        # group then waits for their threads, which the brake sends home.
        with self._streams:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(guard, partial(self._evaluator.offload, desk.serve))
                tasks.start_soon(guard, self._broadcast)
                for station in self._stations.values():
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
                finally:
                    desk.close()
        self._brake.raise_error()
