"""Every search is charged alike, and a table does not overstate a lead."""

import numpy as np
import pytest

from benchmarks.harness.bench import Bench, Suite
from benchmarks.harness.meter import Finished, Meter, Task
from benchmarks.harness.tables import resampled, verdict
from operators import Binary


def ones(seed, **facts):
    return Task(Binary(3), lambda rows: rows.sum(axis=1), **facts)


def test_a_repeat_is_free_and_the_budget_is_never_exceeded():
    meter = Meter(ones(1), 2, seed=1)
    meter([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    meter([[0, 0, 1]])
    with pytest.raises(Finished):
        meter([[0, 0, 0]])
    assert meter.costs == [2, 1]


def test_under_noise_a_repeat_is_charged():
    meter = Meter(ones(1, noise=lambda rng, count: np.full(count, 0.5)), 5, seed=1)
    meter([[1, 1, 0]] * 2)
    assert meter.costs == [2.5, 2.5]


def test_an_infeasible_solution_neither_counts_nor_reaches_the_goal():
    meter = Meter(ones(1, constraints=lambda rows: [1 - rows[:, 0]], goal=1), 5, seed=1)
    meter([[0, 0, 0]])
    with pytest.raises(Finished):
        meter([[1, 0, 0]])
    assert meter.costs == [np.inf, 1]


def test_the_spread_is_the_standard_error_and_a_difference_is_paired():
    scores = np.random.default_rng(0).normal(size=(1, 8))
    (_, deviations), (_, shifted) = (resampled(each, np.mean) for each in (scores, scores + 1))
    assert deviations.std() == pytest.approx(scores.std(ddof=1) / 8**0.5, rel=0.05)
    assert deviations == pytest.approx(shifted)
    assert [verdict(lead, 1) for lead in (3, -1, 0)] == ["**ahead**", "behind?", "equal"]


def test_ours_and_a_peer_both_use_up_a_small_space(tmp_path, capsys):
    suite = Suite("Ones", [ones], [8], 2, ["Annealer"])
    bench = Bench(quick=False, keep=tmp_path, data=None, searches=None)
    assert sorted(bench.run("Default", ones, 8, 1)[1]) == [0, 1, 1, 1, 2, 2, 2, 3]
    bench.compare("Title", [suite])
    assert "| Ones | 8 | 0 | 0 | Annealer | equal |" in capsys.readouterr().out
