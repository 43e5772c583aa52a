"""Whole runs of the classic operators on spaces with steps, conditions, shares and subsets."""

import zlib

import numpy as np
import pytest

from operators import Binary, Choice, Integer, Mixed, Real, Reset, Shares, Subset, Uniform, When
from pipeline import Problem, Stop, run_ga_sync
from pipeline.analysis import read_log
from tests.new_spaces import NEW_SPACES
from tests.support import Spy, classic, outcome

ALGORITHM = classic(crossover=Uniform(), mutation=Reset())


def plain(solution):
    return solution.tolist() if isinstance(solution, np.ndarray) else solution


def rugged(solution):
    return zlib.crc32(repr(plain(solution)).encode()) % 1_000


def run(problem, generations, **options):
    return run_ga_sync(problem, ALGORITHM, stop=Stop(generations=generations), seed=1, **options)


@pytest.mark.parametrize("name", NEW_SPACES)
def test_a_run_starts_from_initial_resumes_and_logs_its_best(name, tmp_path):
    space, spy = NEW_SPACES[name], Spy(rugged)
    initial = space.decode(space.sample(2, np.random.default_rng(7)))
    whole = run(Problem(spy, space), 3, initial=initial)
    assert plain(spy.solutions[0]) == plain(initial[0])
    files = {"checkpoint": tmp_path / "saved", "resume": True, "log": tmp_path / "log"}
    run(Problem(rugged, space), 1, initial=initial, **files)
    assert outcome(run(Problem(rugged, space), 3, **files)) == outcome(whole)
    assert read_log(tmp_path / "log")[-1].best == plain(whole.best)


def test_a_conditional_model_is_evaluated_once():
    space = Mixed({"deep": Binary(1), "width": When("deep", [True], Real(0, 1))})
    spy = Spy(lambda solution: -solution.get("width", -1))
    assert run(Problem(spy, space), 5).best == {"deep": False}
    assert spy.solutions.count({"deep": False}) == 1


def test_a_vectorized_function_sees_the_same_solutions():
    space = Mixed(
        {
            "kind": Choice(["flat", "blend"]),
            "blend": When("kind", ["blend"], Shares(3)),
            "items": Subset([30, 10, 20, 50, 40], 2),
            "size": Integer(4, 64, step=4, log=True),
        }
    )

    def single(s):
        return s.get("blend", [0])[0] + s["items"][1] - s["size"]

    def batch(s):
        return np.where(s["kind"] == "blend", s["blend"][:, 0], 0) + s["items"][:, 1] - s["size"]

    vectorized = run(Problem(batch, space, vectorized=True), 4)
    assert outcome(vectorized) == outcome(run(Problem(single, space), 4))
