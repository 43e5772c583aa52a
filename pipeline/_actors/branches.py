"""The actors from the broadcast to the merge. Each answers every message with one message.

One generation is in the graph at a time, so a stream always has room and no actor waits to send.
"""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, TypeVar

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
from pipeline._evaluation.workers import offload

_T = TypeVar("_T")


async def broadcast(
    inbox: Inbox[Generation], chain: Sender[Generation], assisted: Sender[Generation] | None
) -> None:
    """Hand every generation to each branch, with that branch's share of the evaluations left."""
    async for generation in inbox:
        rest = generation.shares.split(generation.offspring_count, 1 if assisted is None else 2)
        chain.send_nowait(generation)
        if assisted is not None:
            assisted.send_nowait(replace(generation, branch=rest))


async def selection(operator: Selection, inbox: Inbox[Generation], outbox: Sender[Parents]) -> None:
    async for generation in inbox:
        outbox.send_nowait(
            await _apply("selection", generation, steps.select, operator, generation)
        )


async def crossover(operator: Crossover, inbox: Inbox[Parents], outbox: Sender[Offspring]) -> None:
    async for parents in inbox:
        children = await _apply("crossover", parents.generation, steps.cross, operator, parents)
        outbox.send_nowait(children)


async def mutation(operator: Mutation, inbox: Inbox[Offspring], outbox: Sender[Offspring]) -> None:
    async for children in inbox:
        mutants = await _apply("mutation", children.generation, steps.mutate, operator, children)
        outbox.send_nowait(mutants)


async def evaluation(inbox: Inbox[Offspring], outbox: Sender[Evaluated]) -> None:
    async for mutants in inbox:
        generation, started = mutants.generation, perf_counter()
        offspring = await generation.branch.evaluate(mutants.genes, offspring=True)
        generation.seconds["evaluation"] = perf_counter() - started
        generation.shares.leave()
        outbox.send_nowait(Evaluated(generation, offspring, mutants.parents, mutants.notes))


async def assisted(
    operator: Assisted | None, inbox: Inbox[Generation], outbox: Sender[Assistance]
) -> None:
    """The operator waits for its evaluations, so it runs in a thread."""
    async for generation in inbox:
        assistance, started = _no_assistance(generation), perf_counter()
        if operator is not None and generation.remaining:
            # Taken here, and not in the thread, so as to come before the chain's calls.
            with steps.turn_of(operator) as turn:
                assistance = await offload(steps.assist, operator, generation, turn)
        generation.seconds["assisted"] = perf_counter() - started
        generation.shares.leave()
        outbox.send_nowait(assistance)


async def merge(
    operator: Replacement,
    chain: Inbox[Evaluated],
    assisted: Inbox[Assistance] | None,
    outbox: Sender[Merged],
) -> None:
    async for evaluated in chain:
        generation = evaluated.generation
        supers = await assisted.receive() if assisted else _no_assistance(generation)
        survivors = await _apply("merge", generation, steps.survive, operator, evaluated, supers)
        outbox.send_nowait(Merged(survivors, evaluated, supers))


def _no_assistance(generation: Generation) -> Assistance:
    return Assistance(generation.population.take(slice(0)))


async def _apply(
    actor: str, generation: Generation, step: Callable[..., _T], operator: object, *messages: Any
) -> _T:
    """Take a step on the clock, and off the event loop if the operator is slow."""
    started, heavy = perf_counter(), isinstance(operator, Operator) and operator.heavy
    with steps.turn_of(operator if generation.offspring_count else None):
        answer = await offload(step, operator, *messages) if heavy else step(operator, *messages)
    generation.seconds[actor] = perf_counter() - started
    return answer
