import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from pipeline import Stop, run_ga_sync
from pipeline.problems import load_study

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_knapsack_matches_brute_force():
    names = run("knapsack.py")
    every = (np.arange(2**18)[:, None] >> np.arange(18)) & 1
    fitting = every[every @ names["WEIGHTS"] <= names["CAPACITY"]]
    assert names["result"].best_fitness == (fitting @ names["VALUES"]).max()


def test_the_spring_is_feasible_and_near_the_best_known_weight():
    result = run("spring.py")["result"]
    assert result.feasible
    assert result.best_fitness == pytest.approx(0.012665, rel=0.01)


def test_the_model_gets_down_to_the_noise():
    assert run("model_settings.py")["result"].best_fitness < 0.12


def test_the_async_function_is_maximised():
    assert run("async_fitness.py")["result"].best == pytest.approx([350, 4], rel=0.01)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_circuit_comes_near_chebyshevs_filter(tmp_path):
    folder = shutil.copytree(EXAMPLES / "filter", tmp_path / "filter", ignore=lambda *_: ["runs"])
    result = run_ga_sync(load_study(folder / "study.toml"), stop=Stop(evaluations=80), seed=1)
    ripple = 10**0.1 - 1
    best = 10 * np.log10((1 + ripple) / (1 + ripple * (2 * 10**2 - 1) ** 2))
    assert (result.feasible, result.best_fitness) == (True, pytest.approx(best, abs=0.1))
