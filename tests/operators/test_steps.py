"""Numbers on a grid, and whole numbers on a log scale."""

import math
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import Gaussian, Integer, Mixed, Real


def drawn(space, count=2_000):
    return space.sample(count, np.random.default_rng(0)).ravel().tolist()


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 12), st.integers(0, 9))
def test_a_stepped_real_gives_the_decimals_as_written(start, stride, last, digits):
    def written(whole):
        return float(Decimal(whole).scaleb(-digits))

    expected = [written(start + place * stride) for place in range(last + 1)]
    space = Real(expected[0], expected[-1], step=written(stride))
    assert sorted(set(drawn(space, 400))) == expected
    assert space.cardinality() == last + 1


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        (Real(0, 1, step=0.3), [0, 0.3, 0.6, 0.9]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Real(0, math.pi, step=math.pi / 2), [0, math.pi / 2, math.pi]),
        (Integer(-5, 9, step=4), [-5, -1, 3, 7]),
        (Integer(2**62 + 1, 2**62 + 8, step=3), [2**62 + 1, 2**62 + 4, 2**62 + 7]),
    ],
    ids=repr,
)
def test_every_value_of_a_grid_is_drawn_alike(space, expected):
    counts = Counter(drawn(space, 4_000))
    assert sorted(counts) == expected
    assert list(counts.values()) == pytest.approx([4_000 / len(expected)] * len(expected), rel=0.1)
    assert (space.high.item(), space.cardinality()) == (expected[-1], len(expected))


def test_a_value_that_rounding_moved_is_put_back_on_the_grid():
    space = Real(-1, 1, size=3, step=0.1)
    row = space.encode([0.1 + 0.2, np.float32(0.7), -0.0])
    assert row.tobytes() == np.array([0.3, 0.7, 0.0]).tobytes()
    assert not space.contains(np.array([[0.1 + 0.2, 0.7, 0]]))[0]


def test_both_zeros_are_one_solution_on_a_grid():
    space, zeros = Real(-1, 1, step=0.5), np.array([[0.0], [-0.0]])
    mixed = Mixed({"x": space})
    for packed in (space.packed(zeros), mixed.packed(mixed.join({"x": zeros}))):
        assert packed[0].tobytes() == packed[1].tobytes()


def test_spaces_without_steps_keep_the_keys_and_settings_that_checkpoints_hold():
    mixed = Mixed({"x": Real(-1, 1), "n": Integer(0, 3)})
    genes = mixed.encode({"x": -0.0, "n": 2})[None]
    assert mixed.packed(genes).tolist() == [[-(2**63), 2]]
    assert Integer(0, 10).settings() == {"low": 0, "high": 10, "size": None}
    assert Real(0, 1).settings() == {"low": 0, "high": 1, "size": None, "log": False}
    assert Integer(0, 10, step=2) != Integer(0, 10) == Integer(0, 10, step=1)


def test_log_integers_treat_each_decade_alike():
    counts = np.histogram(drawn(Integer(1, 9_999, log=True), 8_000), [1, 10, 100, 1_000, 10_000])
    assert counts[0] == pytest.approx([2_000] * 4, rel=0.08)


@pytest.mark.parametrize(
    ("space", "start", "steps", "expected"),
    [
        (Integer(1, 10_000, log=True), 10, [0, 0.5, -0.25, 1e9, -9], [10, 1_000, 1, 10_000, 1]),
        (Integer(0, 100, step=20), 40, [0.09, 0.11, -0.35, 9], [40, 60, 0, 100]),
        (Real(0, 1, step=0.1), 0.1, [0, 0.2, 0.64, -9], [0.1, 0.3, 0.7, 0]),
    ],
)
def test_a_shift_ends_on_the_nearest_value(space, start, steps, expected):
    genes = np.full((len(steps), 1), start)
    assert space.shift(genes, np.array(steps)[:, None]).ravel().tolist() == expected


@pytest.mark.parametrize(
    ("space", "start", "neighbours"),
    [
        (Real(0, 1, step=0.1), 0.2, {0.1, 0.3}),
        (Real(0.1, 100, log=True, step=0.1), 0.2, {0.1, 0.3}),
        (Integer(0, 100, step=5), 50, {45, 55}),
        (Integer(1, 10**6, log=True), 2, {1, 3}),
        (Integer(1, 2**62, log=True), 2**60 + 1, {2**60, 2**60 + 2}),
    ],
)
def test_the_smallest_mutation_reaches_a_neighbour(space, start, neighbours):
    moved = Gaussian(1e-30, probability=1)(np.full((40, 1), start), space, np.random.default_rng(0))
    assert set(moved.ravel().tolist()) == neighbours
