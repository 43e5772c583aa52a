"""The built-in actors. Each applies one operator to every message."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from operators import Assistance, Population
from operators.engine import (
    Assisted,
    Crossover,
    Mutation,
    Operator,
    Replacement,
    Selection,
    nobody,
)
from pipeline import _steps
from pipeline._evaluation.evaluator import Evaluator
from pipeline._link import Link
from pipeline._messages import Evaluated, Generation, Inbox, Offspring, Outbox, Parents

_T = TypeVar("_T")


async def broadcast(
    inbox: Inbox[Generation], chain: Link[Generation], *assisted: Link[Generation]
) -> None:
    """Hand every generation to each branch, with that branch's share of the evaluations left."""
    async for generation in inbox:
        spare = generation._account.split(keep=generation.offspring_count)
        chain.put(generation)
        for branch in assisted:
            branch.put(Generation(**vars(generation) | {"_account": spare}))
    for branch in (chain, *assisted):
        branch.end()


class BuiltIn:
    """The actors that `Actors` can replace, and evaluation, for one run."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._offload = evaluator.offload
        self.nothing = Assistance(nobody(evaluator.problem.space))

    async def selection(
        self, operator: Selection, inbox: Inbox[Generation], outbox: Outbox[Parents]
    ) -> None:
        async for generation in inbox:
            await outbox.send(_steps.select(operator, generation))

    async def crossover(
        self, operator: Crossover, inbox: Inbox[Parents], outbox: Outbox[Offspring]
    ) -> None:
        async for parents in inbox:
            await outbox.send(await self._apply(_steps.cross, operator, parents))

    async def mutation(
        self, operator: Mutation, inbox: Inbox[Offspring], outbox: Outbox[Offspring]
    ) -> None:
        async for offspring in inbox:
            await outbox.send(await self._apply(_steps.mutate, operator, offspring))

    async def evaluation(self, inbox: Inbox[Offspring], outbox: Outbox[Evaluated]) -> None:
        async for sent in inbox:
            offspring = await sent.generation._account.evaluate(sent.genes)
            await outbox.send(Evaluated(sent.generation, offspring, sent.parents, sent.notes))

    async def assisted(
        self, operator: Assisted | None, inbox: Inbox[Generation], outbox: Outbox[Assistance]
    ) -> None:
        async for generation in inbox:
            if operator is None or not generation.remaining:
                await outbox.send(self.nothing)
            else:
                await outbox.send(await self._offload(_steps.assist, operator, generation))

    async def merge(
        self,
        operator: Replacement,
        chain: Inbox[Evaluated],
        assisted: Inbox[Assistance] | None,
        outbox: Outbox[Population],
    ) -> None:
        async for evaluated in chain:
            assistance = self.nothing if assisted is None else await assisted.receive()
            step = partial(_steps.survive, assistance=assistance)
            await outbox.send(await self._apply(step, operator, evaluated))

    async def _apply(self, step: Callable[[Any, Any], _T], operator: object, message: object) -> _T:
        if isinstance(operator, Operator) and operator.heavy:
            return await self._offload(step, operator, message)
        return step(operator, message)
