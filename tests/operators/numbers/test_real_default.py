from dataclasses import replace

import numpy as np
import pytest

from operators import (
    SBX,
    AdaptiveGaussian,
    AssistedCrossover,
    Elitist,
    GrowingRestarts,
    Polynomial,
    Real,
    Roulette,
)
from pipeline import Algorithm, Problem, Stop, run_ga_sync
from pipeline.problems._paper import HIGH, LOW, PaperFunction

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CUBE = Real(-5, 5, size=4)
OPTIMUM = np.array([1, -2, 3, 0.5])
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def cone(x):
    """Neither quadratic nor separable, so that only adaptation reaches its tip."""
    return float(np.linalg.norm((x - OPTIMUM) @ TURN * [1, 2, 4, 8]))


def solve(fitness, space=CUBE, stop=None, changes=None, initial=None, **options):
    problem = Problem(fitness, space, maximize=False, **options)
    default = Algorithm.default(space)
    # These tests are about the chain and its helpers, which the models would only delay.
    changes = {"assisted": replace(default.assisted, screen=0)} | (changes or {})
    algorithm = replace(default, **changes)
    stop = stop or Stop(evaluations=1_500)
    return run_ga_sync(problem, algorithm, stop=stop, seed=1, initial=initial)


def sizes_after_restarts(result):
    return [record.population for record in result.history if record.restarted]


@pytest.mark.parametrize(
    ("changes", "reach"),
    [
        ({}, 1e-5),
        ({"assisted": None}, 1e-5),
        ({"restarts": None}, 1e-5),
        ({"population": 2}, 1e-2),
        ({"population": 3}, 1e-2),
        ({"selection": Roulette()}, 1e-3),
        ({"replacement": Elitist(1)}, 1e-3),
        ({"crossover": SBX()}, 1),
        ({"mutation": Polynomial()}, 1),
        ({"assisted": AssistedCrossover(mothers=1)}, 1e-2),
    ],
    ids=str,
)
def test_the_default_still_searches_with_one_role_changed(changes, reach):
    # The best of as many random points is at about 2.5.
    assert solve(cone, changes=changes).best_fitness < reach


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_highest_peak_is_found(seed):
    problem = Problem(PaperFunction(), Real(LOW, HIGH))
    result = run_ga_sync(problem, stop=Stop(evaluations=1_000, target=38.8), seed=seed)
    assert result.best == pytest.approx([11.6255, 5.725], abs=0.01)


@pytest.mark.parametrize("changes", [{}, {"assisted": None}], ids=str)
def test_log_scales_fixed_genes_and_bounds_are_met(changes):
    space = Real([1e-9, 7, 1e-3], [1e9, 7, 1e3], log=True)
    result = solve(lambda x: abs(np.log10(x[0]) + 7) + np.log10(x[2]), space, changes=changes)
    assert result.best == pytest.approx([1e-7, 7, 1e-3], rel=1e-4)


def test_very_wide_bounds_cost_no_precision():
    result = solve(lambda x: abs(x[0] - 1.234) ** 0.5, Real(-1e9, 1e9))
    assert result.best[0] == pytest.approx(1.234, abs=1e-6)


def test_an_optimum_on_a_constraint_is_reached():
    result = solve(np.sum, stop=Stop(evaluations=3_000), constraints=lambda x: [x @ x - 4])
    assert result.feasible
    assert result.best == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1.7e308])
def test_a_region_of_unusable_values_is_left_behind(bad):
    assert solve(lambda x: bad if x[0] < 0.9 else cone(x)).best_fitness < 1e-3


def test_noise_is_averaged_out():
    rng = np.random.default_rng(0)
    result = solve(lambda x: cone(x) ** 2 + rng.normal(0, 0.1), noisy=True)
    assert cone(result.best) ** 2 < 0.1


def test_repaired_genes_are_learned_from():
    shares = np.array([0.5, 0.3, 0.2])
    result = solve(lambda x: abs(x - shares).max(), Real(1e-9, 1, 3), repair=_normalised)
    assert result.best == pytest.approx(shares, abs=1e-6)


def _normalised(x):
    return np.clip(x / x.sum(), 1e-9, 1)


@pytest.mark.parametrize("homing", [True, False])
def test_homing_refines_a_warm_start_in_a_basin_too_small_to_find(homing):
    changes = {"assisted": None, "restarts": None, "mutation": AdaptiveGaussian(homing=homing)}
    result = solve(
        lambda x: min(cone(x), 0.1), CUBE, Stop(evaluations=900), changes, OPTIMUM + 1e-3
    )
    assert (result.best_fitness < 1e-5) == homing


def test_a_warm_start_in_many_genes_is_not_given_up_as_hopeless():
    space, stop = Real(-5, 5, size=20_000), Stop(generations=12)
    result = solve(lambda x: x @ x, space, stop, {"assisted": None}, np.full(space.size, 1e-6))
    assert sizes_after_restarts(result) == []


@pytest.mark.parametrize(("growth", "sizes"), [(5, [70, 350, 14, 70]), (1, [14, 14, 14, 14])])
def test_restarts_grow_the_population_and_then_start_over(growth, sizes):
    changes = {"restarts": GrowingRestarts(growth=growth)}
    result = solve(lambda x: 1.0, stop=Stop(generations=26), changes=changes)
    assert sizes_after_restarts(result) == sizes


def test_a_population_that_only_wanders_is_restarted():
    rng = np.random.default_rng(0)
    changes = {"restarts": GrowingRestarts(abandon=False, polish=False), "assisted": None}
    result = solve(lambda x: rng.random(), stop=Stop(generations=130), changes=changes)
    assert sizes_after_restarts(result)[0] == 28


@pytest.mark.parametrize("polish", [True, False])
def test_polish_returns_to_a_best_that_the_population_passed_by(polish):
    def pit_beside_a_bowl(x):
        return min(1 + abs(x[0] + 3), 1e4 * abs(x[0] - 4))

    changes = {
        "assisted": None,
        "mutation": AdaptiveGaussian(homing=False),
        "restarts": GrowingRestarts(polish=polish),
    }
    result = solve(pit_beside_a_bowl, Real(-5, 5), Stop(generations=30), changes, [4.00005])
    assert sizes_after_restarts(result)[0] == (14 if polish else 28)


def test_abandoning_hopeless_attempts_leaves_room_for_more():
    def restarts(abandon):
        changes = {"restarts": GrowingRestarts(growth=1, abandon=abandon), "assisted": None}
        result = solve(lambda x: abs(x[0] - 1), Real(-5, 5), Stop(generations=300), changes)
        return len(sizes_after_restarts(result))

    assert restarts(abandon=True) > 1.5 * restarts(abandon=False)


def test_a_growth_below_one_is_refused():
    with pytest.raises(ValueError, match=r"growth .* got 0.5"):
        GrowingRestarts(growth=0.5)
