"""The mechanisms of annealing, each against a hand calculation or a naive version."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operators import Binary, Choice, Integer, LinkageAssisted, Mixed, Permutation, Real, Subset
from operators._contracts import Observations
from operators._discrete.features import ADVANCE, PAIR, PLACE, VALUE, features_of
from operators._discrete.turns import Turn
from operators._discrete.walk import Walk, gains_over
from operators._models.effects import Changes, Effects
from operators._moves import grafted, neighbours
from operators._spaces.layout import layout_of
from tests.new_spaces import NEW_SPACES
from tests.operators.discrete.test_discrete_parts import bits, context_of, swept
from tests.support import SPACES, population

seeds = st.integers(0, 2**32).map(np.random.default_rng)
DISCRETE = [space for space in (SPACES | NEW_SPACES).values() if not isinstance(space, Real)]


@settings(max_examples=40)
@given(seeds, st.sampled_from(DISCRETE))
def test_moves_and_their_grafts_stay_in_the_space(rng, space):
    father = space.sample(1, rng)
    children, row = neighbours(father.repeat(12, axis=0), space, rng), father[0]
    assert space.contains(children).all()
    for child in children:
        merged = grafted(row, father[0], child, layout_of(space))
        row = row if merged is None else merged
        assert space.contains(row[None])[0]


@pytest.mark.parametrize(
    ("space", "row", "child", "expected"),
    [
        (Permutation(4), [1, 0, 2, 3], [0, 1, 3, 2], [1, 0, 3, 2]),
        (Permutation(4), [1, 0, 2, 3], [0, 2, 1, 3], None),
        (Permutation(4), [1, 0, 2, 3], [1, 0, 3, 2], [1, 0, 3, 2]),
        (Subset(range(9), 4), [1, 2, 3, 8], [0, 1, 3, 5], [1, 3, 5, 8]),
        (Subset(range(9), 4), [1, 2, 3, 8], [1, 2, 3, 5], None),
        (Subset(range(9), 4), [1, 2, 3, 8], [0, 1, 2, 8], None),
    ],
)
def test_a_move_is_grafted_unless_it_clashes(space, row, child, expected):
    merged = grafted(np.array(row), np.arange(4), np.array(child), layout_of(space))
    assert (merged if merged is None else merged.tolist()) == expected


def described(space, father, child):
    """For each family, the amounts of its features."""
    changes = features_of(layout_of(space)).changes(np.array([father]), np.array([child]))
    return {
        family: dict(zip(changes.features[own].tolist(), changes.amounts[own], strict=True))
        for family in (VALUE, PLACE, PAIR, ADVANCE)
        if (own := changes.families == family).any()
    }


def test_a_reversal_parts_two_pairs_and_moves_its_items():
    families = described(Permutation(6), [0, 1, 2, 3, 4, 5], [0, 3, 2, 1, 4, 5])
    assert Counter(families[PAIR].values()) == {1: 2, -1: 2}
    assert Counter(families[PLACE].values()) == {1: 2, -1: 2}
    # Two items pass two stretches each, in opposite directions.
    assert sorted(families[ADVANCE].values()) == pytest.approx([-1, -1, 1, 1])


@given(seeds, st.sampled_from([Choice(range(3), 5), Integer(-2, 7, 4), Permutation(7)]))
def test_the_features_of_a_round_trip_cancel(rng, space):
    stops, totals = space.sample(3, rng), Counter()
    for father, child in zip(stops, np.roll(stops, 1, axis=0), strict=True):
        for amounts in described(space, father, child).values():
            totals.update(amounts)
    assert list(totals.values()) == pytest.approx([0] * len(totals))


def test_an_exchange_is_the_same_wherever_sorting_puts_it():
    space = Mixed({"flag": Binary(1), "team": Subset(range(9), 3)})
    first = described(space, [0, 0, 4, 5], [0, 4, 5, 8])
    assert first == described(space, [1, 0, 1, 2], [1, 1, 2, 8])
    assert sorted(first[VALUE].values()) == [-1, 1]


def changes_of(design):
    rows, features = np.nonzero(design)
    amounts = np.array(design, dtype=float)[rows, features]
    return Changes(len(design), rows, features, np.full(len(rows), VALUE), amounts)


@given(seeds)
def test_effects_are_the_posterior_of_a_linear_model(rng):
    design, gains = rng.normal(size=(5, 7)), rng.normal(size=5)
    prior = Effects(np.zeros(7), np.ones(7))
    covariance = np.linalg.inv(design.T @ design / 0.3 + np.eye(7) / 0.2)
    model = prior.after(changes_of(design), gains)
    assert model.means == pytest.approx(covariance @ design.T @ gains / 0.3)
    assert 0.2 * model.uncertainties == pytest.approx(covariance.diagonal())
    assert not prior.means.any()


def test_exact_effects_are_learned_and_go_stale():
    truth, singles = np.linspace(-2, 2, 40), changes_of(np.eye(40))
    model = Effects(np.zeros(40), np.ones(40))
    for _ in range(20):
        model = model.after(singles, truth)
    means, deviations = model.predict(singles)
    variance = 1 / (1 / 0.2 + 20 / 0.3)
    assert means == pytest.approx(truth * variance * 20 / 0.3)
    assert deviations**2 == pytest.approx(variance + 0.3)
    assert model.aged(10).predict(singles)[1] ** 2 == pytest.approx(variance + 0.3 + 0.1)


def walk_from(*rows):
    fathers = population([0] * len(rows), genes=bits(*rows))
    return replace(Walk.begin(fathers.take([0]), None), **vars(fathers))


def test_the_temperature_accepts_the_wanted_share_of_losses():
    walk = walk_from("0").with_losses(np.array([-3, 5, -3, 0, -np.inf]))
    assert walk.temperature(0.1) == pytest.approx(3 / math.log(10), rel=0.01)
    assert walk.temperature(0) == 0


def test_a_late_child_is_judged_against_its_own_father():
    walk = walk_from("111000", "000000")
    assert walk.fathers_of(bits("111100", "000010", "111011")).tolist() == [0, 1, 0]


def test_accepted_moves_are_merged_into_the_heir():
    heir, others = population([4], genes=bits("10000")), bits("01100", "00110", "00001")
    moves = [(0 * child, child, gain) for child, gain in zip(others, (3, 2, -1), strict=True)]
    walk = walk_from("00000").succeeded(heir, moves, layout_of(Binary(5)))
    assert walk.genes.tolist() == bits("10000", "00000").tolist()
    assert (walk.mergers.tolist(), walk.promises.tolist()) == ([[1, 1, 1, 0, 1]], [[2, 2]])


def test_gains_that_came_in_between_generations_are_merged():
    space, operator, asked = Binary(200), LinkageAssisted(anneal=True, batch=8), []

    def nothing_yet(genes):
        asked.append(genes)
        return population([np.nan] * len(genes), genes=genes)

    rng, father = np.random.default_rng(1), population([0], genes=np.zeros((1, 200), np.uint8))
    context = context_of(space, father)
    state, sent = operator(context, nothing_yet, rng).state, asked[0]
    arrived = Observations(sent[:3], np.array([3.0, 2, -50]), np.zeros(3), np.empty((3, 0)))
    context = context_of(space, arrived.best(), state)
    context = replace(context, observed=arrived, pending=sent[3:], assisted_evaluations=8)
    operator(context, nothing_yet, rng)
    assert asked[1][0].tolist() == (sent[0] | sent[1]).tolist()


def test_gains_are_in_fitness_or_violation_and_infinite_across_feasibility():
    fathers = population([1, 1, 1, 1, 1, -np.inf], [0, 0, 5, 5, 0, 0])
    children = population([3, 9, 0, 0, 1, -np.inf], [0, 1, 2, 0, 0, 0])
    assert gains_over(fathers, children).tolist() == [2, -np.inf, 3, np.inf, 0, 0]


def turns(values, budget, known=()):
    """Where each turn begins, for 100 bits and a best of `values(evaluations)`."""
    space, state, starts = Binary(100), {}, {}
    for spent in range(0, 20_000, 50):
        best = population([values(spent)], genes=np.zeros((1, 100), np.uint8))
        context = replace(context_of(space, best, state), budget=budget, assisted_evaluations=spent)
        turn = Turn.current(context, 16)
        state, starts[turn.start] = {**dict(known), **turn.entries()}, turn.annealing
    assert list(starts.values()) == [number % 2 == 0 for number in range(len(starts))]
    return list(starts)


def test_cycles_grow_and_the_last_takes_the_rest_of_the_budget():
    assert turns(lambda spent: min(spent, 500), 20_000) == [0, 1_000, 2_500, 6_500, 9_500]
    assert turns(lambda spent: min(spent, 500), 10_000)[:4] == [0, 1_000, 2_500, 10_000]


def test_a_cycle_that_finds_nothing_new_gives_way():
    context = context_of(Binary(100), population([0], genes=np.zeros((1, 100), np.uint8)))
    for expected in (True, True, True, False):
        turn = Turn.current(context, 16)
        assert turn.annealing == expected
        context = replace(context, state=turn.entries())


def test_breeding_goes_on_while_a_constraint_binds():
    sweep, _ = swept([10, -2], [1, 0])
    assert turns(lambda spent: min(spent, 500), 20_000, sweep.entries()) == [0, 1_000]


def test_breeding_is_given_time_in_proportion_to_its_gains():
    # Half of the gains, the last at 2,000, earn seven times the patience of 1,500.
    assert turns(lambda spent: min(spent, 2_000), None)[:3] == [0, 1_000, 12_500]
