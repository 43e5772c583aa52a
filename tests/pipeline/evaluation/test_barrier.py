"""Runs in which no generation waits for its slowest call."""

import threading
import time
import zlib

import anyio
import numpy as np
import pytest

from operators import Binary
from pipeline import Evaluation, Problem, Stop, run_ga, run_ga_sync
from tests.support import SPACES, classic, sphere, sphere_problem


def uneven(solution):
    value = zlib.crc32(repr(solution).encode()) % 1000
    time.sleep(value % 7 * 0.001)
    return value


class Counting:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, solution):
        value = self.function(solution)
        self.calls.append((repr(np.asarray(solution).tolist()), value))
        return value


def test_generations_go_on_past_a_straggler_whose_result_joins_later():
    release = threading.Event()

    def fitness(x):
        return -1 if (x == 5).all() and release.wait(60) else sphere(x)

    def watch(progress):
        if progress.generation == 3:
            release.set()

    result = run_ga_sync(
        sphere_problem(fitness),
        classic(assisted=None),
        initial=[5] * 4,
        stop=Stop(generations=12),
        evaluation=Evaluation(workers=3, barrier=False),
        on_generation=watch,
    )
    assert result.history[3].best > 0
    assert (result.best_fitness, result.history[-1].best) == (-1, -1)
    assert sum(record.canonical_evaluations for record in result.history) == result.evaluations


def test_operators_are_told_what_is_pending_and_a_late_result_enters_the_population():
    release, seen = threading.Event(), []

    def fitness(x):
        return -1 if (x == 5).all() and release.wait(60) else time.sleep(0.002) or sphere(x)

    def assisted(context, evaluate, rng):
        seen.append(context)
        if context.number == 2:
            release.set()
        return classic().assisted(context, evaluate, rng)

    run_ga_sync(
        sphere_problem(fitness),
        classic(assisted=assisted),
        initial=[5] * 4,
        stop=Stop(generations=10),
        evaluation=Evaluation(workers=3, barrier=False),
    )
    assert [5] * 4 in seen[1].pending.tolist()
    assert [5] * 4 in seen[-1].observed.genes.tolist()
    assert [5] * 4 in seen[-1].population.genes.tolist()


@pytest.mark.parametrize("workers", [1, 5, 64])
@pytest.mark.parametrize("name", ["reals", "bits", "permutation", "mixed"])
def test_the_budget_and_the_best_hold_with_the_defaults(name, workers):
    spy, evaluation = Counting(uneven), Evaluation(workers=workers, barrier=False)
    result = run_ga_sync(
        Problem(spy, SPACES[name]), stop=Stop(evaluations=100), evaluation=evaluation
    )
    assert result.evaluations == len(spy.calls) == len(set(spy.calls)) == 100
    assert result.best_fitness == max(value for _, value in spy.calls) == uneven(result.best)
    assert [trial.number for trial in result.trials] == list(range(100))
    assert result.history[-1].evaluations == 100


@pytest.mark.parametrize("workers", [3, 100])
def test_a_small_space_is_used_up(workers):
    spy, evaluation = Counting(uneven), Evaluation(workers=workers, barrier=False)
    result = run_ga_sync(Problem(spy, Binary(5)), evaluation=evaluation)
    assert (result.stop_reason, result.evaluations, len(spy.calls)) == ("exhausted", 32, 32)


@pytest.mark.parametrize("stop", [Stop(target=5), Stop(seconds=0.3), Stop(stagnation=3)])
@pytest.mark.anyio
async def test_calls_under_way_at_the_stop_are_counted(stop):
    values = []

    async def fitness(x):
        await anyio.sleep(x[0] % 0.02)
        values.append(np.floor(sphere(x)))
        return values[-1]

    evaluation = Evaluation(workers=20, barrier=False)
    result = await run_ga(sphere_problem(fitness), classic(), stop=stop, evaluation=evaluation)
    assert (result.evaluations, result.best_fitness) == (len(values), min(values))


@pytest.mark.filterwarnings("ignore:changed since")
def test_after_an_error_nothing_is_paid_for_again(tmp_path):
    calls = []

    def fitness(x):
        time.sleep(x[0] % 0.005)
        if len(calls) >= 70 and not mended:
            raise OSError("no licence")
        calls.append(x.tobytes())
        return sphere(x)

    options = {"stop": Stop(evaluations=150), "checkpoint": tmp_path / "run", "resume": True}
    mended = False
    with pytest.raises(OSError, match="no licence"):
        run_ga_sync(
            sphere_problem(fitness), evaluation=Evaluation(workers=40, barrier=False), **options
        )
    mended = True
    result = run_ga_sync(
        sphere_problem(fitness), evaluation=Evaluation(workers=6, barrier=False), **options
    )
    assert sorted(trial.solution.tobytes() for trial in result.trials) == sorted(set(calls))
    assert len(calls) == result.evaluations == 150


@pytest.mark.parametrize("barrier", [True, False])
def test_a_barrier_that_left_the_workers_idle_is_named(barrier):
    problem = sphere_problem(lambda x: time.sleep(0.01) or sphere(x))
    evaluation = Evaluation(workers=50, barrier=barrier)
    result = run_ga_sync(problem, classic(), stop=Stop(generations=1), evaluation=evaluation)
    assert ("barrier=False" in str(result)) == barrier
