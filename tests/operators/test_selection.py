import math

import numpy as np
import pytest

from operators import Rank, Roulette, StochasticUniversal, Tournament


def shares(selection, scores, count=40_000):
    picks = selection(np.array(scores, dtype=float), count, np.random.default_rng(0))
    return np.bincount(picks, minlength=len(scores)) / count


@pytest.mark.parametrize(
    ("selection", "scores", "expected"),
    [
        (Roulette(), [1, 3, 0, 4], [1 / 8, 3 / 8, 0, 4 / 8]),
        (Roulette(), [-5, -4, -2], [0, 1 / 4, 3 / 4]),
        (Roulette(), [0, 0], [1 / 2, 1 / 2]),
        (Roulette(), [-7, -7], [1 / 2, 1 / 2]),
        (Roulette(), [-math.inf, 1, math.inf], [1 / 6, 2 / 6, 3 / 6]),
        (Roulette(), [-1e308, 0, 1e308], [0, 1 / 3, 2 / 3]),
        (Rank(), [100, -3, 7], [3 / 6, 1 / 6, 2 / 6]),
        (Rank(), [1, 1, 2], [1 / 4, 1 / 4, 2 / 4]),
        (Tournament(2), [1, 2, 3], [1 / 9, 3 / 9, 5 / 9]),
        (Tournament(3), [2, 1], [7 / 8, 1 / 8]),
    ],
)
def test_parents_are_picked_with_the_expected_frequency(selection, scores, expected):
    with np.errstate(all="raise"):
        assert shares(selection, scores) == pytest.approx(expected, abs=0.01)


def test_universal_sampling_gives_exact_shares():
    assert shares(StochasticUniversal(), [1, 3, 4], count=8).tolist() == [1 / 8, 3 / 8, 4 / 8]
