import numpy as np
import pytest

from operators import Choice, Mixed, Population, Subset
from operators._models.repeats import at_most_twice, noise_of
from operators._noise.frequencies import Frequencies
from operators._noise.sampler import standard_ranks
from operators._noise.smoothing import smoothed
from operators._spaces.layout import layout_of


def scored(genes, values):
    genes = np.reshape(genes, (len(values), -1))
    return Population(genes, np.array(values, dtype=float), np.zeros(len(values)))


def test_noise_is_measured_on_repeats_that_have_scores():
    assert noise_of(scored([1, 1, 2, 3, 3, 4, 4], [5, 6, 90, 0, 3, np.nan, 7])) == 2
    assert noise_of(scored([1, 2, 3], [5, 6, 90])) == 0


def test_an_outlier_does_not_swell_the_measure_of_noise():
    assert noise_of(scored([7] * 12, [0, 1] * 5 + [0, 1e9])) == 1


def test_a_run_of_repeats_is_cut_to_two():
    kept = at_most_twice(scored([1, 1, 1, 1, 2, 1, 1], range(7)))
    assert kept.values.tolist() == [0, 1, 4, 5, 6]


def test_equals_share_a_rank():
    assert standard_ranks(scored(range(4), [9, 1, 9, 1])).tolist() == [1, -1, 1, -1]
    assert not standard_ranks(scored(range(3), [2, 2, 2])).any()


def errors_after_smoothing(function, deviation):
    rng = np.random.default_rng(0)
    steps = np.repeat(rng.normal(0, 0.7, (200, 2)), 2, axis=0)
    truth = function(steps)
    recent = scored(steps, truth + rng.normal(0, deviation, 400))
    return smoothed(recent, steps, steps[:, :0], 50) - truth[-50:]


def test_smoothing_takes_most_of_the_noise_off_a_polynomial():
    assert errors_after_smoothing(lambda x: x[:, 0] ** 3 - x.prod(axis=1), 1).std() < 0.4


def test_smoothing_leaves_ripples_that_repeats_confirm():
    assert errors_after_smoothing(lambda x: np.sin(40 * x).sum(axis=1), 0.01).std() < 0.02


def test_options_are_drawn_as_often_as_the_rows_hold_them_and_none_dies_out():
    space = Mixed({"kind": Choice(list("abc")), "team": Subset(range(5), 2)})
    layout, rng = layout_of(space), np.random.default_rng(0)
    rows = np.array([[0, 0, 1], [1, 0, 2]], dtype=space.dtype)
    frequencies = Frequencies.among(rows, np.array([0.75, 0.25]), layout)
    genes = space.sample(4_000, rng)
    frequencies.fill(genes, layout, rng)
    kinds, members = np.bincount(genes[:, 0]) / 4_000, np.bincount(genes[:, 1:].ravel()) / 4_000
    assert space.contains(genes).all()
    assert kinds == pytest.approx([0.75, 0.25, 0], abs=0.08)
    assert members == pytest.approx([1, 0.75, 0.25, 0, 0], abs=0.15)
    assert min(kinds[2], members[3], members[4]) > 0
    frequencies.fill_likeliest(genes[:1], layout)
    assert genes[0].tolist() == [0, 0, 1]
