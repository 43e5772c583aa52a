"""The actor graph.

                          ┌─▶ selection ─▶ crossover ─▶ mutation ─▶ evaluation ─┐
┌─▶ generations ─▶ broadcast                                                    ├─▶ merge ─┐
│                         └─▶ assisted ─────────────────────────────────────────┘          │
└──────────────────────────────────────────────────────────────────────────────────────────┘
"""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import anyio
import numpy as np
from anyio.streams.memory import MemoryObjectSendStream

from pipeline._actors.branches import Branches
from pipeline._actors.evolution import Evolution, Report
from pipeline._actors.generations import generations
from pipeline._actors.supervision import supervised
from pipeline._evaluation.evaluator import Evaluator

_GRACE_SECONDS = 1.0
"""How long an injected actor may go on after its inbox has ended."""


def wire(evolution: Evolution, report: Report, streams: ExitStack) -> "list[partial[Any]]":
    """Every actor with its streams, ready to start, and `generations` first."""

    def stream() -> tuple[Any, Any]:
        outbox, inbox = anyio.create_memory_object_stream[Any](1)
        return streams.enter_context(outbox), streams.enter_context(inbox)

    def actor(name: str, operator: object, *ends: Any) -> "partial[Any]":
        if (theirs := getattr(injected, name)) is not None:
            return partial(supervised, name, theirs, branches.note, *ends)
        return partial(getattr(branches, name), operator, *ends)

    algorithm, injected = evolution.algorithm, evolution.injected
    branches = Branches(evolution.budget, evolution.times)
    # An injected merge is always given both inboxes, even if the branch has nothing to say.
    assists = algorithm.assisted is not None or bool({"assisted", "merge"} & injected.replaced())
    to_broadcast, from_generations = stream()
    to_selection, from_broadcast = stream()
    to_crossover, from_selection = stream()
    to_mutation, from_crossover = stream()
    to_evaluation, from_mutation = stream()
    to_merge, from_evaluation = stream()
    to_assisted, also_from_broadcast = stream() if assists else (None, None)
    also_to_merge, from_assisted = stream() if assists else (None, None)
    to_generations, from_merge = stream()
    assisted = actor("assisted", algorithm.assisted, also_from_broadcast, also_to_merge)
    return [
        partial(generations, evolution, report, from_merge, to_broadcast),
        partial(branches.broadcast, from_generations, to_selection, to_assisted),
        actor("selection", algorithm.selection, from_broadcast, to_crossover),
        actor("crossover", algorithm.crossover, from_selection, to_mutation),
        actor("mutation", algorithm.mutation, from_crossover, to_evaluation),
        partial(branches.evaluation, from_mutation, to_merge),
        *([assisted] if assists else []),
        actor("merge", algorithm.replacement, from_evaluation, from_assisted, to_generations),
    ]


async def run_actors(
    actors: "list[partial[Any]]",
    evaluator: Evaluator,
    before: Callable[[], Awaitable[None]] | None = None,
) -> None:
    """Run until the first actor returns. The first error is raised as itself, not in a group.

    That actor waits for `before`, which can use the workers.
    """
    cancellation, finished = evaluator.cancellation, anyio.Event()

    async def run(actor: "partial[Awaitable[None]]", is_first: bool) -> None:
        try:
            # Tiny chances and steps round to 0, whatever the program has told numpy.
            with np.errstate(under="ignore"):
                if is_first and before is not None:
                    await before()
                await actor()
        except BaseException as error:
            await anyio.lowlevel.checkpoint_if_cancelled()
            cancellation.abandon(error)
            tasks.cancel_scope.cancel()
            return
        for outbox in actor.args:
            if isinstance(outbox, MemoryObjectSendStream):
                outbox.close()
        if is_first:
            finished.set()

    # All work is in child tasks. A native Task.cancel() reaches only this one, and the task group
    # then waits for their threads, which `cancellation` sends home.
    async with anyio.create_task_group() as tasks:
        with evaluator.working_in(tasks):
            for actor in actors:
                tasks.start_soon(run, actor, actor is actors[0])
            try:
                await finished.wait()
                tasks.cancel_scope.deadline = anyio.current_time() + _GRACE_SECONDS
            except anyio.get_cancelled_exc_class():
                cancellation.abandon()
                raise
            except BaseException as error:  # trio raises Ctrl-C here
                cancellation.abandon(error)
                tasks.cancel_scope.cancel()
    cancellation.raise_error()
