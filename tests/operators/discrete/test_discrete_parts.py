"""The mechanisms of the discrete default, each against a hand calculation or a naive version."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import (
    Binary,
    Choice,
    Context,
    FittestDistinct,
    Integer,
    Mixed,
    Outcome,
    Permutation,
    Real,
    StallRestarts,
)
from operators._contracts import Observations
from operators._discrete.credit import Credit
from operators._discrete.lineage import Lineage
from operators._discrete.linkage import LINKS, Survey, linked_groups
from operators._discrete.sweep import Sweep
from operators._guided.prediction import judged, predicted
from operators._moves import INSERT, REVERSE, SWAP, change, in_order_of, reordered
from operators._novelty import NONE, fingerprints, remember, unseen
from operators._population import rank_key
from operators._spaces.layout import layout_of
from tests.support import population

seeds = st.integers(0, 2**32).map(np.random.default_rng)


def context_of(space, individuals, state=(), number=100):
    return Context(
        space=space,
        number=number,
        population=individuals,
        best=individuals.best(),
        offspring_count=len(individuals),
        state=dict(state),
        noisy=False,
        budget=None,
        canonical_evaluations=0,
        assisted_evaluations=0,
    )


def bits(*rows):
    return np.array([[int(bit) for bit in row] for row in rows], dtype=np.uint8)


def naive_moves(order, move):
    for first, last in itertools.combinations(range(len(order)), 2):
        part = order[first : last + 1]
        versions = {
            SWAP: [[part[-1], *part[1:-1], part[0]]],
            REVERSE: [part[::-1]],
            INSERT: [part[cut:] + part[:cut] for cut in (1, 2, 3, -1, -2, -3)],
        }
        for version in versions[move]:
            yield tuple(order[:first] + version + order[last + 1 :])


@pytest.mark.parametrize("size", [2, 3, 6])
@pytest.mark.parametrize("move", [SWAP, INSERT, REVERSE])
def test_a_move_reaches_exactly_its_neighbours(move, size):
    order = list(range(size))
    moved = reordered(np.tile(order, (5_000, 1)), np.full(5_000, move), np.random.default_rng(1))
    assert set(map(tuple, moved.tolist())) == set(naive_moves(order, move)) - {tuple(order)}


def test_a_mother_donates_the_order_of_the_items_in_a_group():
    father, mother = np.array([[3, 0, 4, 1, 2]]), np.array([[1, 2, 3, 4, 0]])
    group = np.array([[False, True, True, True, False]])
    assert in_order_of(father, mother, group).tolist() == [[3, 1, 4, 0, 2]]


@given(seeds)
def test_a_change_always_gives_a_free_gene_another_legal_value(rng):
    space = Mixed(
        {
            "flag": Binary(1),
            "wide": Integer([-(2**63), 2**60], [2**63 - 1, 2**60 + 1]),
            "fixed": Integer(4, 4),
            "rate": Real(1e-9, 1, log=True),
            "kind": Choice(["a", "b", "c"]),
            "x": Real(-1, 1),
        }
    )
    layout = layout_of(space)
    assert layout.free.tolist() == [0, 1, 2, 4, 5, 6]
    before = space.sample(6, rng)
    after = before.copy()
    change(after, np.arange(6), layout.free, layout, rng)
    assert space.contains(after).all()
    assert np.argwhere(after != before).tolist() == [list(pair) for pair in enumerate(layout.free)]


@given(seeds, st.sampled_from([Binary(3), Binary(4), Integer(-1, 1, 2), Permutation(3)]))
def test_novelty_agrees_with_a_set(rng, space):
    memory, known = NONE, set()
    for _ in range(3):
        genes, expected = space.sample(5, rng), []
        for row in map(tuple, genes):
            expected.append(row not in known)
            known.add(row)
        assert unseen(fingerprints(genes), memory).tolist() == expected
        memory = remember(memory, fingerprints(genes), space)


def test_the_memory_of_a_large_space_is_bounded():
    space, memory, rng = Binary(64), NONE, np.random.default_rng(1)
    for _ in range(80):
        memory = remember(memory, fingerprints(space.sample(1_000, rng)), space)
    assert len(memory) < 35_000


def test_credit_favours_what_won_but_keeps_trying_what_is_allowed():
    credit, tried = Credit("test.credit", 3), np.repeat([0, 1], 100)
    state = credit.after({}, tried, tried == 1)
    draws = credit.draw(state, 10_000, np.random.default_rng(1), np.array([True, True, False]))
    assert np.bincount(draws, minlength=3) / 10_000 == pytest.approx([0.075, 0.925, 0], abs=0.01)


def surveyed(space, fitness, rng):
    """The pairs that one whole survey links."""
    father = space.sample(1, rng)
    father = population(fitness(father), genes=father)
    state, lineage = {}, Lineage(father.genes, rank_key(father), 1, father.genes)
    while survey := Survey.current(context := context_of(space, father, state), lineage, rng):
        places = survey.due(5)
        children = survey.children(places)
        state.update(survey.after(places, population(fitness(children), genes=children), context))
    links = state.get(LINKS, [])
    return {(gene, int(other)) for gene, row in enumerate(links) for other in row if other >= 0}


@given(seeds)
def test_a_survey_links_exactly_the_genes_that_interact(rng):
    pairs, weights = rng.permutation(15)[:10].reshape(5, 2), rng.normal(size=15)

    def fitness(x):
        return 1e3 + x @ weights + x[:, pairs].prod(axis=2).sum(axis=1) / 7

    expected = set(map(tuple, [*pairs.tolist(), *pairs[:, ::-1].tolist()]))
    assert surveyed(Binary(15), fitness, rng) == expected


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
def test_a_survey_links_nothing_on_values_that_say_nothing(value):
    rng = np.random.default_rng(1)
    assert surveyed(Binary(8), lambda x: np.full(len(x), value), rng) == set()


def test_linked_groups_are_the_connected_sets():
    links = np.array([[2, -1], [-1, -1], [0, 4], [5, -1], [2, -1], [3, -1]])
    groups = linked_groups(links, 200, np.random.default_rng(1))
    found = {tuple(np.flatnonzero(group)) for group in groups}
    assert found == {(0, 2), (2, 4), (0, 2, 4), (3, 5)}


def swept(gains, violations=None):
    size = len(gains)
    children = population(gains, violations)
    sweep = Sweep.begin(size).after(population([0]), children, np.arange(size), 1)
    return sweep, layout_of(Binary(size))


def test_slack_groups_favour_the_genes_that_cost_least():
    sweep, layout = swept([-5, 0, -1, np.nan, 0, -9])
    counts = sweep.slack_groups(4_000, layout, np.random.default_rng(1)).sum(axis=0)
    assert min(counts[[1, 4]]) > counts[2] > counts[0] > counts[5] > counts[3] > 0


def test_the_commonest_trade_is_the_best_buy_for_the_dearest_that_it_pays_for():
    sweep, _ = swept([10, 10, -2, -9, -30], [50, 1, 0, 0, 0])
    groups = sweep.trade_groups(2_000, np.random.default_rng(1))
    kinds, counts = np.unique(groups, axis=0, return_counts=True)
    assert np.flatnonzero(kinds[counts.argmax()]).tolist() == [1, 3]


def test_gains_combine_unless_a_better_one_shares_a_gene():
    father = population([0], genes=bits("00000"))
    children = population([3, 2, 1, -1], genes=bits("11000", "01100", "00001", "00010"))
    lineage = Lineage(father.genes, rank_key(father), 1, father.genes).after(children, 3, 1)
    assert lineage.combinations(layout_of(Binary(5)))[0].tolist() == [1, 1, 0, 0, 1]


@pytest.mark.parametrize(("drift", "expected"), [(True, [0, 1]), (False, [0, 0])])
def test_an_equal_child_succeeds_the_father_when_drifting(drift, expected):
    father = population([5], genes=bits("00"))
    lineage = Lineage(father.genes, rank_key(father), 1, father.genes).after(
        population([5, 4], genes=bits("01", "10")), 0, 1
    )
    context = context_of(Binary(2), father, lineage.entries())
    assert Lineage.current(context, drift).father.genes.tolist() == [expected]


def forecasting():
    space = Integer([-100, 7, -100], [100, 7, 100])
    genes = space.sample(30, np.random.default_rng(1))
    x, y = genes[:, 0] - 12, genes[:, 2] + 34
    individuals = population(-((x + y) ** 2) - 50 * (x - 2 * y) ** 2, genes=genes)
    observed = Observations(genes, individuals.values, individuals.violations, np.zeros((30, 0)))
    return replace(context_of(space, individuals), observed=observed)


def test_a_forecast_lands_on_the_top_of_a_quadratic():
    context = forecasting()
    assert predicted(context.best.genes, context)[0].tolist() == [12, 7, -34]


def test_forecasts_pause_after_misses_until_a_hit():
    context = forecasting()
    for hit, expected in ((False, 2), (False, 0), (True, 2)):
        state = {**context.state, **judged(hit, context)}
        context = replace(context, state=state, number=context.number + 1)
        assert len(predicted(context.best.genes, context)) == expected


def survivors(operator, parents=None):
    outcome = Outcome(
        population([5, 3, 1], genes=[[0], [1], [2]]),
        population([5, 4, 3], genes=[[0], [3], [4]]),
        population([], genes=np.empty((0, 1), dtype=int)),
        parents,
    )
    return operator(outcome, np.random.default_rng(1)).genes.ravel().tolist()


def test_survivors_are_distinct_and_the_newer_of_equals_stays():
    assert survivors(FittestDistinct()) == [0, 3, 4]


def test_a_family_yields_one_survivor():
    assert survivors(FittestDistinct(families=True), np.array([0, 0, 2])) == [0, 4, 1]


def test_a_restart_comes_after_the_patience_and_keeps_what_was_learned():
    rule, rng = StallRestarts(patience=3), np.random.default_rng(1)
    stuck = population([1, 0], genes=bits("01", "00"))
    context = context_of(Binary(2), stuck, {LINKS: np.zeros(1), "sweep.steps": np.zeros(1)})
    for survivors in (stuck, stuck, population([2, 1]), stuck, stuck, stuck):
        assert rule(context, rng) is None
        news = rule.learn(context, Outcome(stuck, stuck, stuck), survivors)
        context = replace(context, state={**context.state, **news})
    assert list(rule(context, rng).state) == [LINKS]
    assert rule(replace(context, noisy=True), rng) is None
