"""`on_trial` and the log have each evaluation as soon as it has returned."""

import threading
from dataclasses import replace

import anyio
import numpy as np
import pytest

from operators import Real
from pipeline import Evaluation, Problem, Search, Stop, result_of, run_ga, run_ga_sync
from pipeline.analysis import read_log, write_report, write_trials
from tests.support import Spy, classic, outcome, sphere, sphere_problem

SHORT = {"stop": Stop(evaluations=60), "seed": 1}
both_algorithms = pytest.mark.parametrize(
    "algorithm", [None, classic()], ids=["default", "classic"]
)


@both_algorithms
@pytest.mark.parametrize("barrier", [True, False])
def test_each_call_finds_all_earlier_ones_in_the_log_and_heard_of(tmp_path, algorithm, barrier):
    spy, heard, log = Spy(), [], tmp_path / "log"

    def fitness(x):
        [run] = read_log(log)
        assert sorted(trial.fitness for trial in run.trials) == sorted(spy.values)
        assert [trial.fitness for trial in heard] == spy.values
        assert run.best_fitness == min(spy.values, default=None)
        return spy(x)

    options = {"on_trial": heard.append, "log": log, "evaluation": Evaluation(barrier=barrier)}
    result = run_ga_sync(sphere_problem(fitness), algorithm, **options, **SHORT)
    assert read_log(log)[0].trials == list(result.trials)


@both_algorithms
@pytest.mark.parametrize(
    ("options", "workers"),
    [({}, 1), ({}, 4), ({"noisy": True}, 1), ({"vectorized": True}, 3)],
    ids=str,
)
def test_a_number_that_it_hears_is_final_and_the_run_is_unchanged(algorithm, options, workers):
    problem, heard = sphere_problem(lambda x: (x**2).sum(axis=-1), **options), []
    evaluation = Evaluation(workers=workers)
    result = run_ga_sync(problem, algorithm, on_trial=heard.append, evaluation=evaluation, **SHORT)
    assert outcome(result) == outcome(run_ga_sync(problem, algorithm, **SHORT))
    assert sorted(trial.fitness for trial in heard) == sorted(result.table()["fitness"])
    assert all(trial == result.trials[trial.number] for trial in heard if trial.number is not None)
    assert workers > 1 or [trial.number for trial in heard[:8]] == list(range(8))


@pytest.mark.parametrize("async_fitness", [False, True])
@pytest.mark.parametrize("async_callback", [False, True])
@pytest.mark.anyio
async def test_true_stops_the_run_at_once_and_it_is_called_on_the_loop(
    async_fitness, async_callback
):
    threads = []

    def hear(trial):
        threads.append(threading.current_thread())
        return len(threads) == 13 or len(threads)

    def awaitable(function):
        async def call(argument):
            await anyio.sleep(0)
            return function(argument)

        return call

    problem = sphere_problem(awaitable(sphere) if async_fitness else sphere)
    result = await run_ga(problem, classic(), on_trial=awaitable(hear) if async_callback else hear)
    assert (result.stop_reason, result.evaluations) == ("callback", 13)
    assert threads == [threading.current_thread()] * 13


def test_its_error_ends_the_run_and_loses_nothing(tmp_path):
    spy, files = Spy(), {"checkpoint": tmp_path / "run", "resume": True}
    with pytest.raises(ZeroDivisionError) as caught:
        run_ga_sync(sphere_problem(spy), on_trial=lambda t: 1 / (t.number - 4), **files, **SHORT)
    assert result_of(caught.value).evaluations == 5
    assert run_ga_sync(sphere_problem(spy), **files, **SHORT).evaluations == len(spy.values)


@pytest.mark.parametrize("maximize", [False, [False, True]])
def test_the_report_and_the_export_have_trials_without_a_number_yet(tmp_path, maximize):
    log, calls, others_are_done = tmp_path / "log", [], threading.Event()

    def fitness(x):
        if (x == 5).all():
            others_are_done.wait(60)
        return sphere(x) if maximize is False else x[:2]

    def hear(trial):
        calls.append(trial.number)
        if len(calls) == 9:
            write_report(read_log(log), tmp_path / "page.html")
            write_trials(read_log(log), tmp_path / "trials.csv")
            others_are_done.set()

    problem = replace(sphere_problem(fitness), maximize=maximize)
    options = {"initial": [5] * 4, "evaluation": Evaluation(workers=2), "on_trial": hear}
    run_ga_sync(problem, classic(), stop=Stop(generations=0), log=log, **options)
    assert calls == [None] * 9 + [0]
    assert len((tmp_path / "trials.csv").read_text().splitlines()) == 1 + 9
    assert "log lacks" not in (tmp_path / "page.html").read_text()
    assert [trial.number for trial in read_log(log)[0].trials] == list(range(10))


def test_a_search_passes_on_what_it_is_told(tmp_path):
    heard = []

    def hear(trial):
        heard.append((trial, len(search.pending), read_log(tmp_path / "log")[0].trials[-1]))
        return trial.fitness == 2

    with Search(sphere_problem().space, on_trial=hear, log=tmp_path / "log") as search:
        for trial in search.ask(4)[:3]:
            search.tell(trial, trial.number)
        assert (search.ask(), search.result.stop_reason) == ([], "callback")
    assert heard == [(trial, 3 - trial.number, trial) for trial in search.result.trials]


@pytest.mark.parametrize("seed", range(4))
def test_the_last_race_of_a_noisy_run_moves_no_number_that_was_announced(tmp_path, seed):
    rng, heard = np.random.default_rng(seed), []
    problem = Problem(lambda x: x[0] + rng.normal(), Real(0, 1, size=2), noisy=True)
    options = {"on_trial": heard.append, "log": tmp_path / "log", "seed": seed}
    result = run_ga_sync(problem, stop=Stop(evaluations=150), **options)
    assert all(result.trials[t.number] == t for t in heard if t.number is not None)
    assert read_log(tmp_path / "log")[0].trials == list(result.trials)
