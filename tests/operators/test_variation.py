"""The contract of every crossover and mutation, and what sets each apart."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import (
    PMX,
    SBX,
    Binary,
    BitFlip,
    Blend,
    FlipOneBit,
    Gaussian,
    Integer,
    Inversion,
    OnePoint,
    Order,
    Permutation,
    Polynomial,
    Real,
    Reset,
    Swap,
    TwoPoint,
    Uniform,
)
from tests import support
from tests.new_spaces import NEW_SPACES

SPACES = support.SPACES | NEW_SPACES

NUMBERS = {"reals", "one real", "log reals", "integers", "large integers", "mixed numbers"}
NUMBERS |= {"stepped reals", "stepped integers", "log integers", "shares", "one share"}
NUMBERS |= {"mixed steps", "conditional numbers"}
SUBSETS = {"subset", "whole subset"}
ORDERS = {"permutation", "one item", "mixed orders"}
FREE = set(SPACES) - {"permutation", "one item"}
CROSSOVERS = {OnePoint: FREE, TwoPoint: FREE, Uniform: FREE, SBX: NUMBERS, Blend: NUMBERS}
CROSSOVERS |= {Order: ORDERS, PMX: ORDERS}
MUTATIONS = {FlipOneBit: {"bits", "one bit"}, BitFlip: {"bits", "one bit"}, Reset: FREE}
MUTATIONS |= {Polynomial: NUMBERS, Gaussian: NUMBERS, Swap: ORDERS | SUBSETS, Inversion: ORDERS}
SUITS = CROSSOVERS | MUTATIONS


def rng(seed=0):
    return np.random.default_rng(seed)


def apply(operator, genes, space, seed=0):
    if type(operator) in MUTATIONS:
        return operator(genes, space, rng(seed))
    half = len(genes) // 2
    return np.concatenate(operator(genes[:half], genes[half:], space, rng(seed)))


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("kind", SUITS)
def test_an_operator_keeps_the_contract_or_refuses_the_space(kind, name):
    space = SPACES[name]
    if name not in SUITS[kind]:
        with pytest.raises(ValueError, match=f"{kind.__name__} does not suit"):
            kind().check(space)
        return
    kind().check(space)
    genes = space.sample(60, rng())
    genes.setflags(write=False)
    varied = apply(kind(probability=1), genes, space)
    assert (varied.shape, varied.dtype) == (genes.shape, space.dtype)
    assert space.contains(varied).all()
    assert space.size == 1 or (varied != genes).any()
    assert np.array_equal(varied, apply(kind(probability=1), genes, space))
    assert np.array_equal(apply(kind(probability=0), genes, space), genes)
    with pytest.raises(ValueError, match=r"probability must be a number from 0 to 1, got 1\.5"):
        kind(probability=1.5)


def cross(operator, first, second, space, count=4_000):
    parents = (np.tile(np.array(row, space.dtype), (count, 1)) for row in (first, second))
    return operator(*parents, space, rng())


@pytest.mark.parametrize(
    ("operator", "expected"),
    [
        (OnePoint(probability=1), {"0111", "0011", "0001"}),
        (TwoPoint(probability=1), {"0100", "0110", "0111", "0010", "0011", "0001"}),
        (Uniform(probability=1), {f"{number:04b}" for number in range(16)}),
    ],
)
def test_cuts_give_these_children_and_their_complements(operator, expected):
    one, other = cross(operator, [0] * 4, [1] * 4, Binary(4))
    assert {"".join(map(str, child)) for child in one} == expected
    assert (one + other == 1).all()


def test_the_probability_is_the_share_of_pairs_crossed():
    one, _ = cross(OnePoint(probability=0.6), [0] * 4, [1] * 4, Binary(4))
    assert one.any(axis=1).mean() == pytest.approx(0.6, abs=0.03)


def test_sbx_keeps_the_mean_and_has_debs_spread():
    one, other = cross(SBX(eta=2, probability=1), [-1], [1], Real(-1e6, 1e6), 20_000)
    assert one + other == pytest.approx(0, abs=1e-6)
    spread = np.abs(one[one != -1])
    # P(spread < b) is b ** (eta + 1) / 2 below 1, and 1 - b ** -(eta + 1) / 2 above.
    shares = [(spread < limit).mean() for limit in (0.5, 1, 2)]
    assert shares == pytest.approx([1 / 16, 1 / 2, 15 / 16], abs=0.015)


def test_blend_reaches_alpha_beyond_the_parents():
    one, _ = cross(Blend(alpha=0.5, probability=1), [2], [4], Real(0, 10))
    assert (one.min(), one.max()) == pytest.approx((1, 5), abs=0.01)


def naive_pmx(rest, donor, start, stop):
    child = list(rest)
    for place in range(start, stop):
        other = child.index(donor[place])
        child[place], child[other] = child[other], child[place]
    return tuple(child)


def naive_order(rest, donor, start, stop):
    others = [item for item in rest if item not in donor[start:stop]]
    return (*others[:start], *donor[start:stop], *others[start:])


@pytest.mark.parametrize(("kind", "naive"), [(PMX, naive_pmx), (Order, naive_order)])
@given(first=st.permutations(range(6)), second=st.permutations(range(6)))
def test_segment_crossovers_match_naive_ones(kind, naive, first, second):
    children, _ = cross(kind(probability=1), first, second, Permutation(6), 400)
    expected = {naive(first, second, start, stop) for stop in range(7) for start in range(stop)}
    assert set(map(tuple, children.tolist())) == expected


@pytest.mark.parametrize("count", [50, 5_000])
def test_bit_flip_hits_every_gene_alike(count):
    zeros, draws = np.zeros((count, 10), np.uint8), rng()
    flips = [BitFlip()(zeros, Binary(10), draws) for _ in range(20_000 // count)]
    assert np.concatenate(flips).mean(axis=0) == pytest.approx([0.1] * 10, abs=0.01)


def test_flip_one_bit_flips_one_bit_in_a_share_of_individuals():
    flips = FlipOneBit(probability=0.2)(np.zeros((5_000, 9), np.uint8), Binary(9), rng()).sum(1)
    assert flips.max() == 1
    assert flips.mean() == pytest.approx(0.2, abs=0.02)


def test_steps_have_their_stated_size():
    middle, space = np.zeros((20_000, 1)), Real(-5, 5)
    assert Gaussian(0.05, probability=1)(middle, space, rng()).std() == pytest.approx(0.5, rel=0.03)
    steps = Polynomial(eta=20, probability=1)(middle, space, rng())
    assert np.abs(steps).mean() == pytest.approx(10 / 22, rel=0.03)


def test_a_small_step_still_moves_an_integer_above_two_to_the_53():
    genes = np.full((50, 1), 2**60 + 1)
    moved = Gaussian(1e-6, probability=1)(genes, Integer(2**60, 2**60 + 4), rng())
    assert set(moved.ravel().tolist()) == {2**60, 2**60 + 2}


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (Swap, {"1023", "2103", "3120", "0213", "0321", "0132"}),
        (Inversion, {"1023", "2103", "3210", "0213", "0321", "0132"}),
    ],
)
def test_reorderings_give_these_mutants(kind, expected):
    mutants = kind(probability=1)(np.tile(np.arange(4), (200, 1)), Permutation(4), rng())
    assert {"".join(map(str, mutant)) for mutant in mutants} == expected
