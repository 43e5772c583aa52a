import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from operators import Integer, Real, Swap
from pipeline import Problem, Stop
from pipeline.analysis import compare, plot_convergence, read_log, sweep
from pipeline.analysis._comparison import Ending, summarise
from pipeline.analysis._fronts import Box
from pipeline.analysis._study import values_of
from tests.support import Spy, classic, sphere_problem

SHORT = {"trials": 3, "stop": Stop(evaluations=80), "seed": 1}


def judge(sign=1, **results):
    trials = {
        name: [x if isinstance(x, Ending) else Ending(x, 0, 100, False) for x in own]
        for name, own in results.items()
    }
    return summarise(trials, sign, 1, Stop(evaluations=100))


@pytest.mark.parametrize(("sign", "better", "worse"), [(1, "high", "low"), (-1, "low", "high")])
def test_ten_wins_of_ten_have_the_exact_probability(sign, better, worse):
    comparison = judge(sign, low=range(10), high=[2 * x + 1 for x in range(10)])
    [pair] = comparison.pairs
    assert (pair.better, pair.wins, pair.losses, pair.p_value) == (better, 10, 0, 2 / 2**10)
    assert comparison.sentence.startswith(f"'{better}' is better than '{worse}'")
    # The 2nd and 9th of ten cover the median with 1 - 2 * 11 / 1024, or 97.9%.
    assert (comparison.entries["low"].median, comparison.entries["low"].interval) == (4.5, (1, 8))


@pytest.mark.parametrize("other", [[1, 2, 3], [2, 3, 4]])
def test_ties_or_few_trials_show_no_difference(other):
    comparison = judge(a=[1, 2, 3], b=other)
    assert "no difference shown" in comparison.sentence
    assert (comparison.pairs[0].better, comparison.entries["a"].interval) == (None, None)


def test_many_pairs_are_corrected():
    comparison = judge(a=[1] * 6, b=[2, 3, 4, 5, 6, 7], c=[10, 20, 30, 40, 50, 60])
    assert [(pair.p_value, pair.better) for pair in comparison.pairs] == [(3 * 2 / 2**6, None)] * 3
    assert list(comparison.entries) == ["c", "b", "a"]


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        (Ending(1, 0, 100, False), Ending(99, 0.1, 100, False)),
        (Ending(1, 0, 50, True), Ending(2, 0, 90, True)),
        (Ending(math.inf, 0, 100, False), Ending(2, 0, 100, False)),
    ],
)
def test_feasibility_and_speed_to_the_target_are_judged_by_the_sign_test(winner, loser):
    [pair] = judge(loser=[loser] * 8, winner=[winner] * 8).pairs
    assert (pair.better, pair.test, pair.p_value) == ("winner", "sign", 2 / 2**8)


def test_unequal_costs_are_pointed_out():
    assert "unequal" in judge(a=[Ending(1, 0, 100, False)], b=[Ending(2, 0, 300, False)]).sentence


def test_trials_share_seeds_first_populations_and_budgets(tmp_path):
    algorithms = {"assisted": classic(), "unassisted": classic(assisted=None)}
    comparison = compare(sphere_problem(), algorithms, log=tmp_path / "log", **SHORT)
    runs = read_log(tmp_path / "log")
    assert [(run.label, run.seed) for run in runs] == [
        (label, seed) for seed in (1, 2, 3) for label in ("assisted", "unassisted")
    ]
    assert runs[0].columns["mean"][0] == runs[1].columns["mean"][0] != runs[2].columns["mean"][0]
    assert comparison.entries["assisted"].fitness == [run.best_fitness for run in runs[::2]]
    assert comparison.entries["unassisted"].evaluations == [80] * 3


def test_the_default_meets_itself_without_assistance_at_equal_seeds_and_budgets(tmp_path):
    compare(sphere_problem(), trials=1, stop=Stop(evaluations=20), seed=4, log=tmp_path / "log")
    first, second = read_log(tmp_path / "log")
    settings = first.configuration["algorithm"]
    assert settings["assisted"]
    assert second.configuration["algorithm"] == settings | {"assisted": None}
    assert [(run.seed, len(run.trials)) for run in (first, second)] == [(4, 20)] * 2


def test_a_run_without_a_fitness_loses_and_leaves_the_median_alone():
    comparison = judge(a=[1, 2, 6], b=[3, Ending(math.nan, 1, 100, False), 5])
    assert comparison.entries["b"].median == 4
    assert (comparison.pairs[0].first, comparison.pairs[0].wins) == ("a", 2)


@pytest.mark.parametrize("maximize", [[False, True], {"cost": False, "gain": True}])
def test_several_objectives_are_judged_by_hypervolume_in_one_box(maximize, tmp_path):
    problem = Problem(lambda x: (1e9 * (x @ x), 1e-9 * x[0]), Real(0, 1, 3), maximize=maximize)
    grid = {"population": [6, 20]}
    comparison = sweep(problem, grid, classic(assisted=None), log=tmp_path / "log", **SHORT)
    runs, reference = read_log(tmp_path / "log"), values_of(comparison.reference)
    fronts = [staircase([values_of(trial.fitness) for trial in run.trials]) for run in runs]
    costs, gains = zip(*(point for front in fronts for point in front), strict=True)
    spans = max(costs) - min(costs), max(gains) - min(gains)
    assert reference == pytest.approx(
        [max(costs) + spans[0] / 10, min(gains) - spans[1] / 10], abs=0
    )
    shares = [area(front, *reference) / (1.1**2 * math.prod(spans)) for front in fronts]
    assert comparison.entries["population=6"].fitness == pytest.approx(shares[::2])
    assert comparison.entries["population=20"].fitness == pytest.approx(shares[1::2])
    assert "median hypervolume" in str(comparison)
    ends = [line.get_xydata()[-1].tolist() for line in plot_convergence(runs).axes[0].lines]
    assert ends == [[80, pytest.approx(sorted(shares[at::2])[1])] for at in (0, 1)]


def staircase(points):
    """The points that are cheaper than all that gain more."""
    front = []
    for cost, gain in sorted(points):
        if not front or gain > front[-1][1]:
            front.append((cost, gain))
    return front


def area(front, worst_cost, worst_gain):
    ends = [cost for cost, _ in front[1:]] + [worst_cost]
    return sum((end - c) * (g - worst_gain) for (c, g), end in zip(front, ends, strict=True))


@pytest.mark.parametrize("count", [2, 5, 9])
def test_a_box_measures_one_point_an_empty_front_and_huge_values(count):
    point, empty = np.full((1, count), 3.0), np.empty((0, count))
    box = Box.around([point, empty])
    assert (box.share(point), box.share(empty), Box.around([empty]).share(empty)) == (1, 0, 0)
    assert Box.around([point * 1e307, point * -1e307]).share(point * 0) == pytest.approx(
        (0.6 / 1.1) ** count
    )
    estimated = Box.around([point.repeat(2_000, axis=0), point * 0])
    assert estimated.share(point * 0.9) == pytest.approx((1 / 1.1) ** count, rel=0.02)


def test_workers_change_nothing(tmp_path):
    problem = sphere_problem(lambda x: x @ x)
    study = partial(compare, problem, {"a": classic(), "b": classic(assisted=None)}, **SHORT)
    assert study(workers=2, log=tmp_path / "log") == study()
    assert len(read_log(tmp_path / "log")) == 6


def test_a_sweep_is_a_comparison_of_every_combination():
    grid = {"assisted.mothers": [1, 2], "assisted.groups": {"halves": [2, 2], "genes": None}}
    swept = sweep(sphere_problem(), grid, classic(), **SHORT)
    variant = classic(assisted=replace(classic().assisted, mothers=2, groups=[2, 2]))
    direct = compare(sphere_problem(), {"a": variant, "b": classic()}, **SHORT)
    assert (len(swept.entries), len(swept.pairs)) == (4, 6)
    assert swept.entries["assisted.mothers=2, assisted.groups=halves"] == direct.entries["a"]


def test_a_sweep_of_the_first_defaults_settings_varies_that_default():
    problem = Problem(sum, Integer(0, 99, size=3))
    assert len(sweep(problem, {"assisted.linkage": [True, False]}, **SHORT).entries) == 2
    with pytest.raises(ValueError, match="ScreenedCrossover has no setting 'linking'"):
        sweep(problem, {"assisted.linking": [True, False]}, **SHORT)


def test_a_mistake_is_found_before_the_first_trial():
    spy = Spy()
    with pytest.raises(ValueError, match="Swap does not suit"):
        compare(sphere_problem(spy), {"good": classic(), "bad": classic(mutation=Swap())})
    with pytest.raises(ValueError, match="AssistedCrossover has no setting 'fathers'"):
        sweep(sphere_problem(spy), {"assisted.fathers": [1, 2]}, classic())
    with pytest.raises(ValueError, match="two or more"):
        compare(sphere_problem(spy), {"alone": classic()})
    assert not spy.values
