import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operators import NonDominated, Outcome, Real
from operators._dominance import compromise, crowding, levels, nondominated, thinned, volume
from operators._population import nobody
from tests.support import population

NUMBERS = st.sampled_from([-math.inf, -1.7e308, -1.0, -0.0, 0.0, 1e-9, 1.0, 1.7e308, math.inf])
TABLES = st.integers(1, 5).flatmap(
    lambda width: st.lists(st.tuples(*[NUMBERS] * width), min_size=1, max_size=8)
)
pytestmark = pytest.mark.filterwarnings("error")


def dominates(one, other):
    return all(a >= b for a, b in zip(one, other, strict=True)) and tuple(one) != tuple(other)


@settings(max_examples=60)
@given(TABLES, st.integers(1, 8))
def test_sorting_thinning_and_the_compromise_agree_with_the_definitions(rows, size):
    def level(row):
        return max((1 + level(other) for other in rows if dominates(other, row)), default=0)

    values, expected = np.array(rows), [level(row) for row in rows]
    assert levels(values).tolist() == expected
    assert nondominated(values).tolist() == [not number for number in expected]
    assert expected[compromise(values)] == 0
    kept = thinned(values, size)
    assert len(set(kept)) == len(kept) == min(size, len(rows))
    if size >= values.shape[1]:
        assert (values[kept].max(axis=0) == values.max(axis=0)).all()


@settings(max_examples=60)
@given(TABLES, st.data())
def test_every_view_of_the_ranking_agrees_with_constrained_dominance(rows, data):
    outcomes = st.sampled_from([0.0, 0.0, 0.0, 1.0, 2.0, math.nan])
    shortfalls = [data.draw(outcomes) for _ in rows]
    failed = np.isnan(shortfalls)
    ranked = population(np.where(failed[:, None], np.nan, rows), np.where(failed, 0, shortfalls))

    def beats(one, other):
        if failed[one] or failed[other]:
            return not failed[one]
        if shortfalls[one] != shortfalls[other]:
            return shortfalls[one] < shortfalls[other]
        return dominates(rows[one], rows[other])

    everyone = range(len(rows))
    assert (np.diff(ranked.scores[ranked.order]) <= 0).all()
    assert ranked.best().genes.item() == ranked.order[0]
    front = [row for row in everyone if not any(beats(other, row) for other in everyone)]
    assert ranked.front.tolist() == [row for row in front if not failed[row]]
    for row in everyone:
        ahead = [beats(other, row) for other in everyone]
        assert ranked.beats(ranked.take([row])).tolist() == ahead
        assert (ranked.scores[ahead] > ranked.scores[row]).all()
        matched = any(
            beats(other, row) or (shortfalls[other], rows[other]) == (shortfalls[row], rows[row])
            for other in range(row)
        )
        assert ranked.take([row]).leads(ranked.take(slice(row))) == (not (matched or failed[row]))


def test_a_broken_constraint_ranks_a_row_that_has_no_values():
    nothing = [math.nan, math.nan]
    ranked = population([nothing, nothing, [0, 0], [9, 9], nothing], [0, 2, 2, 3, 1])
    assert ranked.order.tolist() == [4, 2, 1, 3, 0]
    assert ranked.front.tolist() == [4]
    ahead = [False, False, True, False, True]
    assert ranked.beats(ranked.take([1])).tolist() == ahead
    assert ranked.surpasses(ranked.take([1, 3])).tolist() == ahead


def test_crowding_adds_the_gaps_between_neighbours_as_shares_of_each_level():
    values = np.array([[0, 1000], [1, 900], [4, 500], [10, 0], [4, 500], [0, 0.0]])
    expected = [math.inf, 0.4 + 0.5, 0.9 + 0.9, math.inf, 0, 0]
    assert crowding(values, levels(values)) == pytest.approx(expected)


def test_thinning_keeps_the_ends_and_even_gaps_at_any_scale():
    shares = np.linspace(0, 1, 1_000) ** 4
    kept = shares[thinned(np.column_stack([shares * 1e-9, -shares * 1e12, np.ones(1_000)]), 21)]
    assert (kept[0], kept[-1]) == (0, 1)
    assert 0.05 / 2 < np.diff(kept).min() < np.diff(kept).max() < 0.05 * 2


def test_the_compromise_is_best_in_its_worst_objective_whatever_the_units():
    values = np.array([[0, 1], [0.45, 0.95], [0.5, 0.6], [1, 0], [-50, 0.5]])
    assert compromise(values) == compromise(values * [1e9, 1e-9] + [5, 0]) == 2


def test_an_empty_population_joins_one_with_several_objectives():
    empty, pair = nobody(Real(0, 1)), population([[1, 2], [2, 1]])
    assert empty.join(pair, empty).values.tolist() == [[1, 2], [2, 1]]
    assert pair.leads(empty)
    assert not empty.leads(pair)


def test_nsga2s_merge_keeps_whole_levels_and_then_the_least_crowded():
    parents = population([[0, 10], [1, 9], [2, 8], [0, 0]], genes=[[0], [1], [2], [3]])
    children = population([[6, 4], [10, 0], [10, 10], [10, 10]], genes=[[4], [5], [6], [6]])
    survivors = NonDominated()(Outcome(parents, children, nobody(Real(0, 1))), None)
    assert sorted(survivors.genes.ravel()) == [0, 4, 5, 6]


@pytest.mark.parametrize("objectives", [30, 31, 40])
def test_the_volume_of_two_boxes_in_many_objectives(objectives):
    heights = np.ones((2, objectives))
    heights[0, 0] = heights[1, 1] = 0.5
    assert volume(heights, exact=objectives == 30) == pytest.approx(0.75, abs=0.05)
