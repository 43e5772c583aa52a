import threading

import anyio
import numpy as np
import pytest

from operators import AssistedCrossover, Binary, Elitist
from pipeline import (
    ActorError,
    Actors,
    Algorithm,
    Assistance,
    Offspring,
    Parents,
    Problem,
    Stop,
    run_ga,
)
from pipeline.testing import Recording, fixed_super, pass_through, scripted_parents
from tests.support import classic, sphere_problem

pytestmark = pytest.mark.anyio
ROLES = ["selection", "crossover", "mutation", "assisted", "merge"]


async def elitist_merge(chain, assisted, outbox):
    async for evaluated in chain:
        outcome = evaluated.outcome(await assisted.receive())
        await outbox.send(Elitist()(outcome, evaluated.generation.rng("merge")))


def working(role):
    return {"assisted": fixed_super([0] * 4), "merge": elitist_merge}.get(role, pass_through)


async def run_with(**actors):
    with anyio.fail_after(20):
        stop = Stop(generations=3)
        return await run_ga(sphere_problem(), classic(), stop=stop, seed=1, actors=Actors(**actors))


def words(genes):
    return ["".join(map(str, row)) for row in genes]


async def test_a_whole_generation_worked_out_by_hand():
    async def cut_in_the_middle(inbox, outbox):
        async for parents in inbox:
            a, b, c, d = parents.generation.population.genes[parents.rows].tolist()
            children = [a[:2] + b[2:], b[:2] + a[2:], c[:2] + d[2:]]
            await outbox.send(Offspring(parents.generation, children))

    async def flip_the_last_bit(inbox, outbox):
        async for offspring in inbox:
            await outbox.send(Offspring(offspring.generation, offspring.genes ^ [0, 0, 0, 1]))

    merge = Recording(elitist_merge)
    result = await run_ga(
        Problem(lambda bits: bits @ [8, 4, 2, 1], Binary(4)),
        Algorithm(
            **vars(Algorithm.paper()) | {"population": 4, "assisted": AssistedCrossover(2, [2, 2])}
        ),
        initial=[[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 1]],
        stop=Stop(generations=1),
        actors=Actors(
            selection=scripted_parents([0, 3, 1, 3]),
            crossover=cut_in_the_middle,
            mutation=flip_the_last_bit,
            merge=merge,
        ),
    )
    # The chain: 1001, 0000 and 0101 become 1000 (known), 0001 (known) and 0100.
    # Round 1 from 1000: 0100, 0000, 1010, 1011. Round 2 from 1011: 0111, and three known.
    # Both branches breed 0100, which is paid for once.
    assert words(merge.sent[0].genes) == ["1000", "0001", "0100", "1011"]
    record = result.history[1]
    assert (record.canonical_evaluations, record.assisted_evaluations) == (1, 4)
    assert (record.cache_hits, record.assisted_rounds, record.assisted_gain) == (6, 2, 3)
    assert (record.best, record.best_branch, record.mean) == (11, "assisted", 6)
    assert record.spread == pytest.approx((58 / 4) ** 0.5)
    assert record.diversity == 4 / 8
    assert result.evaluations == 9


async def test_the_branches_overlap():
    chain_running, assisted_running = threading.Event(), threading.Event()

    async def mutation(inbox, outbox):
        async for offspring in inbox:
            chain_running.set()
            assert await anyio.to_thread.run_sync(assisted_running.wait, 10)
            await outbox.send(offspring)

    def assisted(context, evaluate, rng):
        assisted_running.set()
        assert chain_running.wait(10)
        assert threading.current_thread() is not loop_thread
        return Assistance(context.population.take([]))

    loop_thread, actors = threading.current_thread(), Actors(mutation=mutation)
    stop = Stop(generations=1)
    result = await run_ga(sphere_problem(), classic(assisted=assisted), stop=stop, actors=actors)
    assert result.generations == 1


async def test_a_fixed_super_individual_is_paid_for_once_and_enters_the_population():
    selection = Recording(scripted_parents([1, 2], [3]))
    result = await run_with(selection=selection, assisted=fixed_super([0] * 4))
    assert [record.assisted_evaluations for record in result.history] == [0, 1, 0, 0]
    assert [0] * 4 in selection.received[1].population.genes.tolist()
    assert [set(parents.rows) for parents in selection.sent] == [{1, 2}, {3}, {3}]


async def test_pass_through_actors_breed_nothing_new():
    result = await run_with(**dict.fromkeys(ROLES[:3], pass_through))
    assert result.history[1].canonical_evaluations == 0


@pytest.mark.parametrize("role", ROLES)
async def test_an_actor_may_close_its_streams_and_run_on_after_its_inbox_ends(role):
    ended = []

    async def tidy(*streams):
        async with streams[0], streams[-1]:
            await working(role)(*streams)
        ended.append(role)
        await anyio.sleep(0)

    assert (await run_with(**{role: tidy})).generations == 3
    assert ended == [role]


async def receive_all(streams):
    return [await inbox.receive() for inbox in streams[:-1]]


async def returns_early(*streams):
    await receive_all(streams)


async def swallows(*streams):
    while True:
        await receive_all(streams)


async def sends_nonsense(*streams):
    await receive_all(streams)
    await streams[-1].send("nonsense")


async def speaks_first(*streams):
    await streams[-1].send("hello")


def synchronous(*streams):
    pass


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    ("actor", "cause"),
    [
        (returns_early, "returned before the run ended"),
        (swallows, "asked for another message"),
        (sends_nonsense, "sent 'nonsense'"),
        (speaks_first, "sent a message without"),
        (synchronous, "must be an async function"),
    ],
)
async def test_a_misbehaving_actor_is_named(role, actor, cause):
    with pytest.raises(ActorError, match=f"the {role} actor {cause}"):
        await run_with(**{role: actor})


@pytest.mark.parametrize(
    ("role", "answer", "cause"),
    [
        ("selection", lambda g: Parents(g, [0, 1]), r"shape \(2,\)"),
        ("selection", lambda g: Parents(g, [10] * 10), "row 10"),
        ("crossover", lambda p: Offspring(p.generation, np.zeros((9, 3))), r"shape \(9, 3\)"),
        ("mutation", lambda o: Offspring(o.generation, o.genes + 99), "outside Real"),
        ("assisted", lambda g: Assistance(g.population.genes), "Population was expected"),
        ("merge", lambda e: e.offspring, r"shape \(9, 4\)"),
    ],
)
async def test_a_wrong_shape_is_named(role, answer, cause):
    async def actor(*streams):
        await streams[-1].send(answer((await receive_all(streams))[0]))

    with pytest.raises(ActorError, match=f"(?s)the {role} actor sent.*{cause}"):
        await run_with(**{role: actor})


@pytest.mark.parametrize("role", ROLES)
async def test_a_failure_in_an_actor_or_its_operator_arrives_as_itself(role):
    def operator(*arguments):
        raise LookupError("mine")

    async def actor(*streams):
        operator(await receive_all(streams))

    with pytest.raises(LookupError, match=f"mine\nraised in the {role} actor"):
        await run_with(**{role: actor})
    with pytest.raises(LookupError, match="mine"):
        await run_ga(sphere_problem(), classic(**{role.replace("merge", "replacement"): operator}))


@pytest.mark.parametrize("role", [*ROLES, "evaluation"])
async def test_a_cancellation_in_every_actor_leaves_no_task(role):
    calls, tasks = [], len(anyio.get_running_tasks())

    async def stall(*streams):
        await receive_all(streams)
        scope.cancel()
        await anyio.sleep_forever()

    async def fitness(x):
        calls.append(x)
        if role == "evaluation" and len(calls) > 12:
            await stall()
        return x[0]

    actors = None if role == "evaluation" else Actors(**{role: stall})
    with anyio.CancelScope() as scope:
        await run_ga(sphere_problem(fitness), classic(), actors=actors)
    assert scope.cancelled_caught
    assert len(anyio.get_running_tasks()) == tasks


async def test_messages_cannot_be_changed():
    async def vandal(inbox, outbox):
        (await inbox.receive()).population.genes[0] = 0

    with pytest.raises(ValueError, match="read-only"):
        await run_with(selection=vandal)
