import statistics

import numpy as np
import pytest

from pipeline import Algorithm, Stop, run_ga_sync
from pipeline.problems import paper_problem
from tests.support import Spy

SPACE = paper_problem().space


def bits(text):
    return np.array([[int(bit) for bit in text.replace(" ", "")]], dtype=np.uint8)


def test_the_published_optimum_needs_pi_to_two_decimals():
    assert paper_problem(pi=3.14).fitness([11.63, 5.73]) == pytest.approx(
        38.8096858858971, abs=1e-12
    )
    assert paper_problem().fitness([11.63, 5.73]) == pytest.approx(38.556604689992, abs=1e-11)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("1110 0111111 101 1001001", [11.63, 5.73]),
        ("0000 0001010 100 0001010", [-3.10, 4.10]),
        ("0011 0000101 101 1010000", [0.05, 5.80]),
    ],
)
def test_the_encoding(text, point):
    assert SPACE.decode(bits(text))[0].tolist() == point
    assert SPACE.encode(point).tolist() == bits(text)[0].tolist()


@pytest.mark.parametrize("point", [[-0.5, 5], [1.234, 5], [12.11, 5], [1, 4], [np.nan, 5], [1]])
def test_a_point_off_the_grid_is_refused(point):
    with pytest.raises(ValueError, match="is outside"):
        SPACE.encode(point)


def test_the_count_of_valid_chromosomes_is_the_cardinality():
    every = np.unpackbits(np.arange(2**21, dtype=">u4").view(np.uint8).reshape(-1, 4), axis=1)
    valid = sum((~SPACE.void(part)).sum() for part in np.split(every[:, 11:], 64))
    assert valid == SPACE.cardinality() == 1422 * 171


def test_an_invalid_chromosome_never_reaches_the_function():
    spy = Spy(paper_problem().fitness)
    problem = type(paper_problem())(spy, SPACE)
    result = run_ga_sync(problem, Algorithm.paper(), stop=Stop(generations=30), seed=1)
    points = np.array([*spy.solutions, *result.top(500)])
    assert ((points >= [-3.1, 4.1]) & (points <= [12.1, 5.8])).all()


@pytest.mark.parametrize(
    ("algorithm", "accept"),
    [
        (Algorithm.paper(), lambda ten, thirty: ten >= 38.02 and thirty >= 38.14),
        (
            Algorithm.canonical(),
            lambda ten, thirty: max(abs(ten - 36.94), abs(thirty - 37.93)) < 0.4,
        ),
    ],
    ids=["assisted", "canonical"],
)
def test_the_experiment_reproduces_over_200_seeds(algorithm, accept):
    problem, stop = paper_problem(pi=3.14), Stop(generations=30)
    runs = [run_ga_sync(problem, algorithm, stop=stop, seed=seed) for seed in range(1, 201)]
    assert accept(*(statistics.fmean(run.history[at].best for run in runs) for at in (10, 30)))
