"""The actors from the broadcast to the merge. Each answers every message with one message.

One generation is in the graph at a time, so a stream always has room and no actor waits to send.
"""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from time import perf_counter
from typing import Any, TypeVar

from anyio import EndOfStream

from operators import Assistance
from operators.engine import Assisted, Crossover, Mutation, Operator, Replacement, Selection
from pipeline._actors import steps
from pipeline._actors.messages import (
    Evaluated,
    Generation,
    Inbox,
    Merged,
    Offspring,
    Parents,
    Sender,
)
from pipeline._evaluation.budget import Budget
from pipeline._evaluation.workers import offload

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class Branches:
    """The actors share the run's budget, and note their seconds in `times`."""

    def __init__(self, budget: Budget, times: dict[str, float]) -> None:
        self._budget, self._times = budget, times

    async def broadcast(
        self, inbox: Inbox[Generation], chain: Sender[Generation], other: Sender[Generation] | None
    ) -> None:
        """Hand every generation to each branch, with its share of the evaluations left."""
        async for generation in inbox:
            self._budget.split(generation.offspring_count, branches=1 if other is None else 2)
            chain.send_nowait(generation)
            if other is not None:
                other.send_nowait(replace(generation, allowance=self._budget.assisted))

    async def selection(
        self, operator: Selection, inbox: Inbox[Generation], outbox: Sender[Parents]
    ) -> None:
        async def answer(generation: Generation) -> Parents:
            return await self._apply("selection", generation, steps.select, operator, generation)

        await _serve(answer, inbox, outbox)

    async def crossover(
        self, operator: Crossover, inbox: Inbox[Parents], outbox: Sender[Offspring]
    ) -> None:
        async def answer(parents: Parents) -> Offspring:
            return await self._apply(
                "crossover", parents.generation, steps.cross, operator, parents
            )

        await _serve(answer, inbox, outbox)

    async def mutation(
        self, operator: Mutation, inbox: Inbox[Offspring], outbox: Sender[Offspring]
    ) -> None:
        async def answer(brood: Offspring) -> Offspring:
            return await self._apply("mutation", brood.generation, steps.mutate, operator, brood)

        await _serve(answer, inbox, outbox)

    async def evaluation(self, inbox: Inbox[Offspring], outbox: Sender[Evaluated]) -> None:
        async def answer(mutants: Offspring) -> Evaluated:
            started = perf_counter()
            offspring = await self._budget.chain.evaluate(mutants.genes, offspring=True)
            self.note("evaluation", started)
            return Evaluated(mutants.generation, offspring, mutants.parents, mutants.notes)

        await _serve(answer, inbox, outbox)

    async def assisted(
        self, operator: Assisted | None, inbox: Inbox[Generation], outbox: Sender[Assistance]
    ) -> None:
        """The operator waits for its evaluations, so it runs in a thread."""

        async def answer(generation: Generation) -> Assistance:
            started, branch = perf_counter(), self._budget.assisted
            assistance = _no_assistance(generation)
            if operator is not None and generation.remaining:
                # Taken here, and not in the thread, so as to come before the chain's calls.
                with ExitStack() as turn:
                    turn.enter_context(steps.turn_of(operator))
                    assistance = await offload(steps.assist, operator, generation, branch, turn)
            self.note("assisted", started)
            return assistance

        await _serve(answer, inbox, outbox)

    async def merge(
        self,
        operator: Replacement,
        chain: Inbox[Evaluated],
        assisted: Inbox[Assistance] | None,
        outbox: Sender[Merged],
    ) -> None:
        async def answer(evaluated: Evaluated) -> Merged:
            generation = evaluated.generation
            supers = await assisted.receive() if assisted else _no_assistance(generation)
            parts = evaluated, supers, self._budget.late_results
            survivors = await self._apply("merge", generation, steps.survive, operator, *parts)
            return Merged(survivors, evaluated, supers)

        await _serve(answer, chain, outbox)

    def note(self, actor: str, started: float) -> None:
        """An actor, built in or injected, has its answer to a generation."""
        self._times[actor] = perf_counter() - started
        if actor in ("evaluation", "assisted"):
            self._budget.leave()

    async def _apply(
        self,
        actor: str,
        generation: Generation,
        step: Callable[..., _Out],
        operator: object,
        *messages: Any,
    ) -> _Out:
        """Take a step on the clock, and off the event loop if the operator is slow."""
        started, heavy = perf_counter(), isinstance(operator, Operator) and operator.heavy
        with steps.turn_of(operator if generation.offspring_count else None):
            answer = (
                await offload(step, operator, *messages) if heavy else step(operator, *messages)
            )
        self.note(actor, started)
        return answer


async def _serve(
    answer: Callable[[_In], Awaitable[_Out]], inbox: Inbox[_In], outbox: Sender[_Out]
) -> None:
    """Unlike `async for`, it does not keep the last message, and its genes, while it waits."""
    with suppress(EndOfStream):
        while True:
            outbox.send_nowait(await answer(await inbox.receive()))


def _no_assistance(generation: Generation) -> Assistance:
    return Assistance(generation.population.take(slice(0)))
