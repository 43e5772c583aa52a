import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import Mixed, OnePoint, Reset, Subset, Swap, TwoPoint, Uniform

ROWS = st.sets(st.integers(0, 7), min_size=4, max_size=4).map(sorted)


def rng():
    return np.random.default_rng(0)


def tally(genes):
    return Counter(map(tuple, genes.tolist()))


def test_a_solution_is_a_list_in_the_options_order():
    space = Subset(["z", max, [1], 1, True], 3)
    for same in (space, pickle.loads(pickle.dumps(space))):
        assert same.encode([True, [1], "z"]).tolist() == [0, 2, 4]
    assert space.decode(space.encode({1, max, "z"})[None]) == [["z", max, 1]]
    assert Subset(range(900, 999), 2).encode(np.array([950, 901])).tolist() == [1, 50]


def test_every_subset_is_drawn_alike():
    counts = tally(Subset(range(5), 2).sample(10_000, rng()))
    assert sorted(counts) == list(itertools.combinations(range(5), 2))
    assert list(counts.values()) == pytest.approx([1_000] * 10, rel=0.1)


def test_a_sample_of_many_options_is_valid_and_spread():
    space = Subset(range(10_000), 50)
    genes = space.sample(100, rng())
    assert space.contains(genes).all()
    assert np.histogram(genes, 5, (0, 10_000))[0] == pytest.approx([1_000] * 5, rel=0.1)


def test_cardinality_is_the_binomial_coefficient():
    assert Subset(range(60), 8).cardinality() == 2_558_620_845
    assert Subset(range(5_000), 4_999).cardinality() == 5_000
    assert Subset(range(5_000), 2_500).cardinality() == math.inf


@given(ROWS, ROWS, st.lists(st.booleans(), min_size=4, max_size=4))
def test_a_donation_matches_a_naive_one(father, mother, donated):
    expected = set(itertools.compress(mother, donated))
    for _, item in sorted(zip(donated, father, strict=True)):
        if len(expected) < 4:
            expected.add(item)
    space = Subset(range(8), 4)
    for whole in (space, Mixed({"items": space})):
        [child] = whole.donate(np.array([father]), np.array([mother]), np.array([donated]))
        assert child.tolist() == sorted(expected)
    assert space.distance(np.array([father]), np.array([mother])) == len({*father} - {*mother}) / 4


@pytest.mark.parametrize("kind", [OnePoint, TwoPoint, Uniform])
@given(st.lists(st.tuples(ROWS, ROWS), min_size=1, max_size=4))
def test_children_share_out_their_parents_items(kind, pairs):
    space, (first, second) = Subset(range(8), 4), np.array(pairs).swapaxes(0, 1)
    children = kind(probability=1)(first, second, space, rng())
    assert space.contains(np.vstack(children)).all()
    assert np.array_equal(np.sort(np.hstack(children)), np.sort(np.hstack([first, second])))


def test_uniform_crossover_swaps_each_pair_of_unshared_items():
    first, second = np.tile([0, 2, 4], (99, 1)), np.tile([1, 2, 3], (99, 1))
    children, _ = Uniform(probability=1)(first, second, Subset(range(5), 3), rng())
    assert set(tally(children)) == {(0, 2, 4), (1, 2, 4), (0, 2, 3), (1, 2, 3)}


def test_swap_trades_any_one_item_for_any_other():
    counts = tally(Swap(probability=1)(np.tile([1, 3], (6_000, 1)), Subset(range(5), 2), rng()))
    assert set(counts) == {(0, 1), (1, 2), (1, 4), (0, 3), (2, 3), (3, 4)}
    assert list(counts.values()) == pytest.approx([1_000] * 6, rel=0.1)


def test_reset_draws_items_anew_from_those_not_kept():
    mutants = Reset(probability=0.5)(np.tile([1, 3], (2_000, 1)), Subset(range(4), 2), rng())
    # A quarter each: both kept, 1 kept, 3 kept (one of 3 partners), neither (one of 6 pairs).
    once = 1 / 12 + 1 / 24
    expected = dict.fromkeys([(0, 1), (1, 2), (0, 3), (2, 3)], once)
    expected |= {(1, 3): 1 / 4 + 2 / 12 + 1 / 24, (0, 2): 1 / 24}
    shares = {row: count / 2_000 for row, count in tally(mutants).items()}
    assert shares == pytest.approx(expected, abs=0.025)
