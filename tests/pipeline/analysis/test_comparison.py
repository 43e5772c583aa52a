import math
from dataclasses import replace

import pytest

from operators import Swap
from pipeline import Stop
from pipeline.analysis import compare, read_log, sweep
from pipeline.analysis._comparison import Trial, summarise
from tests.support import Spy, classic, sphere_problem

SHORT = {"trials": 3, "stop": Stop(evaluations=80), "seed": 1}


def judge(sign=1, **results):
    trials = {
        name: [x if isinstance(x, Trial) else Trial(x, 0, 100, False) for x in own]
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
        (Trial(1, 0, 100, False), Trial(99, 0.1, 100, False)),
        (Trial(1, 0, 50, True), Trial(2, 0, 90, True)),
        (Trial(math.inf, 0, 100, False), Trial(2, 0, 100, False)),
    ],
)
def test_feasibility_and_speed_to_the_target_are_judged_by_the_sign_test(winner, loser):
    [pair] = judge(loser=[loser] * 8, winner=[winner] * 8).pairs
    assert (pair.better, pair.test, pair.p_value) == ("winner", "sign", 2 / 2**8)


def test_unequal_costs_are_pointed_out():
    assert "unequal" in judge(a=[Trial(1, 0, 100, False)], b=[Trial(2, 0, 300, False)]).sentence


def test_trials_share_seeds_first_populations_and_budgets(tmp_path):
    comparison = compare(sphere_problem(), log=tmp_path / "log", **SHORT)
    runs = read_log(tmp_path / "log")
    assert [(run.label, run.seed) for run in runs] == [
        (label, seed) for seed in (1, 2, 3) for label in ("assisted", "unassisted")
    ]
    assert runs[0].columns["mean"][0] == runs[1].columns["mean"][0] != runs[2].columns["mean"][0]
    assert runs[1].configuration["algorithm"]["assisted"] is None
    assert comparison.entries["assisted"].fitness == [run.best_fitness for run in runs[::2]]
    assert comparison.entries["unassisted"].evaluations == [80] * 3


def test_workers_change_nothing(tmp_path):
    problem = sphere_problem(lambda x: x @ x)
    assert compare(problem, workers=2, log=tmp_path / "log", **SHORT) == compare(problem, **SHORT)
    assert len(read_log(tmp_path / "log")) == 6


def test_a_sweep_is_a_comparison_of_every_combination():
    grid = {"assisted.mothers": [1, 2], "assisted.groups": {"halves": [2, 2], "genes": None}}
    swept = sweep(sphere_problem(), grid, classic(), **SHORT)
    variant = classic(assisted=replace(classic().assisted, mothers=2, groups=[2, 2]))
    direct = compare(sphere_problem(), {"a": variant, "b": classic()}, **SHORT)
    assert (len(swept.entries), len(swept.pairs)) == (4, 6)
    assert swept.entries["assisted.mothers=2, assisted.groups=halves"] == direct.entries["a"]


def test_a_mistake_is_found_before_the_first_trial():
    spy = Spy()
    with pytest.raises(ValueError, match="Swap does not suit"):
        compare(sphere_problem(spy), {"good": classic(), "bad": classic(mutation=Swap())})
    with pytest.raises(ValueError, match="AssistedCrossover has no setting 'fathers'"):
        sweep(sphere_problem(spy), {"assisted.fathers": [1, 2]}, classic())
    with pytest.raises(ValueError, match="two or more"):
        compare(sphere_problem(spy), {"alone": classic()})
    assert not spy.values
