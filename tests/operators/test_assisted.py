from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import AssistedCrossover, Binary, Integer, Permutation, Real
from tests import support
from tests.new_spaces import NEW_SPACES
from tests.support import population

SPACES = support.SPACES | NEW_SPACES


def assist(operator, space, genes, fitness):
    """The operator's answer, and the batches that it evaluated."""
    batches = []

    def evaluate(children):
        batches.append(children.tolist())
        return population([fitness(child) for child in batches[-1]], genes=children)

    evaluate.remaining = 10**9
    genes = np.array(genes, dtype=space.dtype)
    start = population([fitness(row) for row in genes.tolist()], genes=genes)
    return operator(SimpleNamespace(population=start, space=space), evaluate, None), batches


def test_the_papers_worked_example():
    father, mothers = [0, 0, 1, 1, 0], [[0, 1, 1, 1, 1], [1, 0, 0, 0, 0]]
    operator = AssistedCrossover(mothers=2, groups=[3, 2])
    answer, batches = assist(operator, Binary(5), [father, *mothers], lambda bits: bits == father)
    assert batches == [[[0, 1, 1, 1, 0], [1, 0, 0, 1, 0], [0, 0, 1, 1, 1], [0, 0, 1, 0, 0]]]
    assert (len(answer.supers), answer.rounds) == (0, 1)


def naive(rows, fitness, mothers, groups):
    first, *others = sorted(rows, key=fitness, reverse=True)
    father, rounds = first, 0
    while True:
        rounds += 1
        supers = []
        for group in groups:
            children = [
                [mother[gene] if gene in group else father[gene] for gene in range(len(father))]
                for mother in others[:mothers]
            ]
            supers.append(max(children, key=fitness))
        if fitness(max(supers, key=fitness)) <= fitness(father):
            return ([] if father is first else [father]), rounds
        father = max(supers, key=fitness)


@given(
    rows=st.lists(st.lists(st.integers(0, 3), min_size=5, max_size=5), min_size=2, max_size=8),
    mothers=st.integers(1, 10),
    labels=st.lists(st.integers(0, 3), min_size=5, max_size=5),
    seed=st.integers(0, 99),
)
def test_it_matches_a_naive_implementation(rows, mothers, labels, seed):
    table = np.random.default_rng(seed).integers(5, size=(4, 4, 4))

    def fitness(row):
        return sum(table[gene, row[gene], row[gene + 1]] for gene in range(4))

    groups = [[gene for gene in range(5) if labels[gene] == label] for label in set(labels)]
    answer, _ = assist(AssistedCrossover(mothers, groups), Integer(0, 3, 5), rows, fitness)
    assert (answer.supers.genes.tolist(), answer.rounds) == naive(rows, fitness, mothers, groups)


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_children_are_inside_every_space(space):
    genes = space.sample(6, np.random.default_rng(0))
    _, batches = assist(AssistedCrossover(), space, genes, lambda row: hash(tuple(row)) % 97)
    assert space.contains(np.array(batches[-1], dtype=space.dtype)).all()


def test_a_mother_donates_a_segment_of_a_permutation():
    father, operator = [0, 1, 2, 3], AssistedCrossover(groups=[[0, 1]])
    _, batches = assist(operator, Permutation(4), [father, [3, 0, 1, 2]], lambda row: row == father)
    assert batches == [[[3, 0, 2, 1]]]


def test_a_large_round_is_built_in_bounded_batches():
    _, batches = assist(AssistedCrossover(1), Binary(1_000), np.zeros((2, 1_000)), lambda row: 0)
    assert [len(batch) for batch in batches] == [500, 500]


@pytest.mark.parametrize(
    "groups", [[], [0, 3], [[0, 1], [1, 2]], [[0], [3]], [[-1]], [[]], [1, 1], [1, [2]], 3]
)
def test_bad_groups_are_refused_by_name(groups):
    with pytest.raises((ValueError, TypeError), match="groups"):
        AssistedCrossover(groups=groups).check(Real(0, 1, size=3))
