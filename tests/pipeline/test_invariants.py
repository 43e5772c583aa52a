"""The nine invariants of docs/architecture.md, in order. The eighth is in storage/ too."""

import asyncio
import math
import random
import threading
import time
import traceback
from dataclasses import replace

import anyio
import numpy as np
import pytest
import structlog

from operators import GuidedCrossover, Real
from pipeline import Actors, Algorithm, Evaluation, Problem, Stop, run_ga, run_ga_sync
from pipeline.problems import paper_problem
from pipeline.testing import Recording
from tests.support import SPACES, Spy, classic, outcome, scrambled, sphere, sphere_problem

both_algorithms = pytest.mark.parametrize(
    "algorithm", [None, classic()], ids=["default", "classic"]
)


@both_algorithms
@pytest.mark.anyio
async def test_a_seed_decides_the_run_on_any_backend_and_worker_count(algorithm):
    async def jittery(x):
        await anyio.sleep(x[0] % 1e-3)
        return sphere(x)

    options = {"stop": Stop(evaluations=70), "seed": 3}
    expected = outcome(run_ga_sync(sphere_problem(), algorithm, **options))
    for fitness, workers in ((sphere, 1), (sphere, 4), (jittery, 5)):
        evaluation = Evaluation(workers=workers)
        result = await run_ga(sphere_problem(fitness), algorithm, evaluation=evaluation, **options)
        assert outcome(result) == expected
    assert outcome(await run_ga(sphere_problem(), algorithm, **options | {"seed": 4})) != expected


@pytest.mark.parametrize("delayed", ["selection", "assisted"])
def test_the_result_is_the_same_whichever_branch_is_delayed(delayed):
    operator = getattr(classic(), delayed)

    def slow(*arguments):
        time.sleep(0.004)
        return operator(*arguments)

    options = {"stop": Stop(evaluations=300), "seed": 1}
    late = run_ga_sync(sphere_problem(), classic(**{delayed: slow}), **options)
    assert outcome(late) == outcome(run_ga_sync(sphere_problem(), classic(), **options))


def test_a_drawn_seed_repeats_the_run_and_global_random_state_is_untouched():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = run_ga_sync(sphere_problem(), stop=Stop(generations=3))
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    again = run_ga_sync(sphere_problem(), stop=Stop(generations=3), seed=first.seed)
    assert outcome(again) == outcome(first)


@pytest.mark.parametrize("name", ["paper", "reals"])
def test_paired_runs_are_alike_until_the_first_super_individual(name):
    problem = paper_problem() if name == "paper" else Problem(scrambled, SPACES[name])
    algorithm = Algorithm.paper() if name == "paper" else classic()
    if name == "reals":
        # The default's own assisted operator draws the first population.
        algorithm = replace(algorithm, assisted=GuidedCrossover())

    async def merge(chain, assisted, outbox):
        async for evaluated in chain:
            result = evaluated.outcome(await assisted.receive())
            await outbox.send(algorithm.replacement(result, evaluated.generation.rng("merge")))

    compared = 0
    for seed in range(6):
        on, off = Recording(merge), Recording(merge)
        for tap, variant in ((on, algorithm), (off, replace(algorithm, assisted=None))):
            actors, stop = Actors(merge=tap), Stop(generations=8)
            run_ga_sync(problem, variant, stop=stop, seed=seed, actors=actors)
        for at in range(0, len(on.received), 2):
            assert np.array_equal(on.received[at].offspring.genes, off.received[at].offspring.genes)
            compared += 1
            if len(on.received[at + 1].supers):
                break
    assert compared >= 6


@both_algorithms
@pytest.mark.parametrize("budget", [1, 7, 10, 11, 19, 20, 33, 200])
def test_evaluations_are_the_calls_made_and_meet_the_budget(algorithm, budget):
    spy = Spy()
    result = run_ga_sync(sphere_problem(spy), algorithm, stop=Stop(evaluations=budget), seed=1)
    by_branch = sum(r.canonical_evaluations + r.assisted_evaluations for r in result.history)
    assert result.evaluations == len(spy.values) == by_branch == budget
    assert result.best_fitness == min(spy.values)


@both_algorithms
@pytest.mark.parametrize("maximize", [True, False])
def test_the_best_is_the_best_feasible_value_returned(algorithm, maximize):
    spy = Spy(lambda x: math.nan if x[1] > 2 else float(x.sum()))
    problem = Problem(spy, Real(-5, 5, 3), maximize=maximize, constraints=lambda x: abs(x[0]) - 3)
    result = run_ga_sync(problem, algorithm, stop=Stop(evaluations=100), seed=2)
    valid = [
        value
        for x, value in zip(spy.solutions, spy.values, strict=True)
        if abs(x[0]) <= 3 and not math.isnan(value)
    ]
    assert result.best_fitness == (max if maximize else min)(valid) == result.best.sum()


@pytest.mark.anyio
async def test_one_worker_never_overlaps_calls_or_blocks_the_loop():
    busy, threads = threading.Lock(), set()

    def fitness(x):
        assert busy.acquire(blocking=False)
        threads.add(threading.current_thread())
        time.sleep(0.0002)
        busy.release()
        return sphere(x)

    async def async_fitness(x):
        assert busy.acquire(blocking=False)
        await anyio.sleep(0.0002)
        busy.release()
        return sphere(x)

    for function in (fitness, async_fitness):
        result = await run_ga(sphere_problem(function), classic(), stop=Stop(generations=4), seed=1)
        assert result.history[1].assisted_evaluations > 0
    assert threading.current_thread() not in threads


@pytest.mark.parametrize("population", [None, 2, 3, 7])
@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_every_solution_handed_out_is_inside_its_space(space, population):
    spy, algorithm = Spy(scrambled), Algorithm.default(space)
    algorithm = replace(algorithm, population=population or algorithm.population)
    result = run_ga_sync(Problem(spy, space), algorithm, stop=Stop(generations=12), seed=1)
    handed_out = [*spy.solutions, result.best, *result.top(500)]
    assert space.contains(np.array([space.encode(solution) for solution in handed_out])).all()


class Broken(Exception):
    pass


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("failing_call", [1, 12, 25])
@pytest.mark.anyio
async def test_an_error_arrives_as_itself_and_leaves_nothing_running(workers, failing_call):
    spy, tasks = Spy(), len(anyio.get_running_tasks())

    def users_function(x):
        if len(spy.values) + 1 >= failing_call:
            raise Broken("out of licences")
        return spy(x)

    with pytest.raises(Broken, match=r"while evaluating the solution \[") as caught:
        await run_ga(
            sphere_problem(users_function), classic(), evaluation=Evaluation(workers=workers)
        )
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "users_function"
    assert len(anyio.get_running_tasks()) == tasks


@pytest.mark.parametrize("workers", [1, 3])
def test_a_native_cancel_waits_for_the_calls_under_way(workers):
    started, ended = [], []

    def slow(x):
        started.append(x)
        time.sleep(0.005)
        ended.append(x)
        return sphere(x)

    async def main():
        evaluation = Evaluation(workers=workers)
        task = asyncio.create_task(
            run_ga(sphere_problem(slow, 50), classic(), evaluation=evaluation)
        )
        while len(started) < 30:
            await asyncio.sleep(0.001)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        return len(started), len(ended), len(asyncio.all_tasks())

    calls, finished, tasks = asyncio.run(main())
    assert (calls, tasks) == (finished, 1)
    assert len(started) == calls < 100  # the assisted round under way has 150 children


@pytest.mark.parametrize("name", ["reals", "bits", "mixed", "permutation"])
def test_operators_keep_no_state(name):
    problem, algorithm = Problem(scrambled, SPACES[name]), Algorithm.default(SPACES[name])
    first, second = (
        run_ga_sync(problem, algorithm, stop=Stop(generations=9), seed=1) for _ in "12"
    )
    assert outcome(first) == outcome(second)
    assert algorithm == Algorithm.default(SPACES[name])


def test_the_library_is_quiet(tmp_path, monkeypatch, capfd, recwarn):
    monkeypatch.chdir(tmp_path)
    run_ga_sync(sphere_problem(), stop=Stop(generations=5))
    assert not list(tmp_path.iterdir())
    run_ga_sync(sphere_problem(), stop=Stop(generations=5), log="log.jsonl")
    assert capfd.readouterr() == ("", "")
    assert not structlog.is_configured()
    assert not recwarn.list
