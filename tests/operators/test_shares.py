import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import Gaussian, Mixed, Shares

GENES = st.lists(st.floats(0, 1), min_size=2, max_size=40).filter(any)


@given(GENES)
def test_weights_are_the_genes_proportions_and_survive_encoding_exactly(genes):
    space = Shares(len(genes))
    [weights] = space.decode(np.array([genes]))
    assert weights == pytest.approx([gene / math.fsum(genes) for gene in genes], abs=1e-13)
    row = space.encode(weights)[None]
    assert space.contains(row)[0]
    assert space.decode(row)[0].tolist() == weights.tolist()


@pytest.mark.parametrize("weights", [[0.7, 0.2, 0.1], [0, 1, 0], [0.1] * 10, [1 / 7] * 7])
def test_written_weights_come_back_with_every_digit(weights):
    space = Shares(len(weights))
    assert space.decode(space.encode(weights)[None])[0].tolist() == weights


def test_rounding_in_a_users_weights_is_forgiven():
    space = Shares(3)
    [rest] = space.decode(space.encode([0.9, 0.1, 1 - 0.9 - 0.1])[None])
    [single] = space.decode(space.encode(np.float32([0.7, 0.2, 0.1]))[None])
    assert rest.tolist() == [0.9, 0.1, 0]
    assert single.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    "genes",
    [
        [[0, 0, 0], [0.1, 0.1, 0.1], [0.7, 0.7, 0.7], [1, 1, 1]],
        [[0, 0.3, 0], [-0.0, 1, 0], [0, 5e-324, 0]],
        [[0.1, 0.2, 0.1], [0.3, 0.6, 0.3]],
    ],
)
def test_genes_in_the_same_proportions_are_one_solution(genes):
    space, genes = Shares(3), np.array(genes)
    mixed = Mixed({"blend": space})
    for packed in (space.packed(genes), mixed.packed(mixed.join({"blend": genes}))):
        assert len({row.tobytes() for row in packed}) == 1
    assert space.distance(genes, genes[::-1]) == 0


def test_samples_are_uniform_on_the_simplex():
    weights = Shares(4).columns(Shares(4).sample(10_000, np.random.default_rng(0)))
    # On the uniform simplex P(weight > t) is (1 - t) ** (size - 1).
    for limit in (0.1, 0.3, 0.6):
        assert (weights > limit).mean(axis=0) == pytest.approx([(1 - limit) ** 3] * 4, abs=0.015)


def test_mutation_reaches_exact_zeros():
    space, rng = Shares(4), np.random.default_rng(0)
    weights = space.columns(Gaussian(probability=1)(space.sample(200, rng), space, rng))
    assert (weights == 0).any(axis=0).all()
