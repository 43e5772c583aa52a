import numpy as np
import pytest

from operators import Elitist, Outcome
from tests.support import population


@pytest.mark.parametrize(
    ("replacement", "offspring", "supers", "expected"),
    [
        (Elitist(1), [1, 2, 3], [], [1, 2, 3, 9]),
        (Elitist(1), [1, 2, 3], [10], [1, 2, 3, 10]),
        (Elitist(1), [1, 2, 3], [9], [1, 2, 3, 9]),
        (Elitist(1), [1, 2, 3], [10, 11], [1, 2, 3, 11]),
        (Elitist(3), [1], [10], [1, 8, 9, 10]),
        (Elitist(3), [1], [8.5], [1, 7, 8, 9]),
        (Elitist(3), [1], [10, 11], [1, 9, 10, 11]),
        (Elitist(0), [2, 1, 3, 4], [], [1, 2, 3, 4]),
        (Elitist(0), [2, 1, 3, 4], [10], [2, 3, 4, 10]),
        (Elitist(0, overwrite=lambda scores, rng: 0), [2, 1, 3, 4], [10], [1, 3, 4, 10]),
    ],
)
def test_the_merge_follows_the_paper(replacement, offspring, supers, expected):
    outcome = Outcome(population([7, 9, 6, 8]), population(offspring), population(supers))
    assert sorted(replacement(outcome, np.random.default_rng(0)).values) == expected
