import zlib
from dataclasses import replace

import numpy as np
import pytest

from operators import Real
from pipeline import Algorithm, Evaluation, Problem, Stop, run_ga_sync

SIZE = 40
SPACE = Real(-1, 2, SIZE)
RNG = np.random.default_rng(0)
TURN = np.linalg.qr(RNG.normal(size=(SIZE, SIZE)))[0] * np.geomspace(1, 4, SIZE)
FLOOR = RNG.uniform(-0.5, 1.5, SIZE)


def bowl(x):
    return (((x - FLOOR) @ TURN) ** 2).sum()


def run(function=bowl, evaluations=25 * SIZE, descent=True, **options):
    default = Algorithm.default(SPACE)
    algorithm = replace(default, assisted=replace(default.assisted, descent=descent))
    problem = Problem(function, SPACE, maximize=False)
    return run_ga_sync(problem, algorithm, stop=Stop(evaluations=evaluations), seed=1, **options)


def test_a_smooth_bowl_is_descended_far_sooner_than_the_chain_does():
    assert run().best_fitness < 1e-3 * run(descent=False).best_fitness


def test_a_floor_beyond_the_bounds_is_met_on_them():
    floor = np.where(np.arange(SIZE) % 2, 3, FLOOR)
    best = run(lambda x: ((x - floor) ** 2).sum()).best
    assert best == pytest.approx(np.minimum(floor, 2), abs=1e-3)


def test_steps_cost_the_test_for_smoothness_and_no_more():
    def terraces(x):
        return bowl(x.round(1))

    table = run(terraces, 300).table()
    genes = np.column_stack([table[f"x[{place}]"] for place in range(SIZE)])
    assert (np.abs(np.diff(genes, axis=0)).max(axis=1) < 1e-4).sum() <= 2


def test_children_that_fail_do_not_end_the_descent():
    def flaky(x):
        return np.nan if zlib.crc32(x.tobytes()) % 100 == 0 else bowl(x)

    result = run(flaky)
    assert np.isnan(result.table()["fitness"]).any()
    assert result.best_fitness < 0.1 * run(flaky, descent=False).best_fitness


def test_a_run_that_is_resumed_during_the_descent_equals_an_unbroken_one(tmp_path):
    saving = {"checkpoint": tmp_path / "run.ckpt", "resume": True}
    run(evaluations=300, on_generation=lambda progress: progress.evaluations > 130, **saving)
    assert run(evaluations=300, **saving).best.tolist() == run(evaluations=300).best.tolist()


def test_the_descent_goes_on_without_a_barrier():
    result = run(evaluation=Evaluation(workers=4, barrier=False))
    assert result.best_fitness < 0.1 * run(descent=False).best_fitness
