import numpy as np
import pytest

from operators import Binary, Choice, Integer, Mixed, Real, Shares, When
from operators._guided.children import breed
from operators._models.encoding import Encoding
from tests.new_spaces import NEW_SPACES
from tests.support import SPACES

MODELLED = {name: s for name, s in (SPACES | NEW_SPACES).items() if Encoding(s).size}


def points(space, *solutions):
    return Encoding(space).points(np.array([space.encode(each) for each in solutions]))


def test_numbers_count_in_fractions_of_their_range_and_shares_as_weights():
    parts = {"a": Real(1, 100, log=True), "b": Integer(2, 6), "c": Real(3, 3), "d": Shares(2)}
    found = points(Mixed(parts), {"a": 10, "b": 5, "c": 3, "d": [0.75, 0.25]})
    assert found[0] == pytest.approx([0.5, 0.75, 0.75, 0.25])


def test_an_inactive_number_counts_as_the_middle_whatever_its_gene_holds():
    space = Mixed({"on": Binary(1), "x": When("on", [True], Real(0, 10))})
    genes = space.join({"on": [[0], [0], [1]], "x": [[1.0], [9.0], [9.0]]})
    assert Encoding(space).points(genes)[:, 0] == pytest.approx([0.5, 0.5, 0.9])
    assert Encoding(space).points(genes, genes[2])[:, 0] == pytest.approx([-0.4, -0.4, 0])


def test_options_are_equally_far_apart_and_many_get_few_columns():
    a, b, c = points(Choice(list("abc")), "a", "b", "c")
    assert np.linalg.norm([a - b, b - c, a - c], axis=1) == pytest.approx(0.5)
    assert np.unique(points(Choice(range(100)), *range(100)), axis=0).shape == (100, 7)


def test_an_origin_keeps_close_solutions_apart_in_a_wide_range():
    genes = np.array([[1.0], [1.5]])
    assert Encoding(Real(-1e20, 1e20)).points(genes, genes[0])[1] * 2e20 == pytest.approx(0.5)


def test_a_design_spreads_each_gene_more_evenly_than_chance():
    space, rng = Real(0, 1, size=50), np.random.default_rng(0)
    even = (np.arange(8)[:, None] + 0.5) / 8
    design, random = Encoding(space).design(8, rng), space.sample(8, rng)
    errors = [np.abs(np.sort(genes, axis=0) - even).mean() for genes in (design, random)]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("name", MODELLED)
def test_designs_and_children_are_in_the_space(name):
    space, rng = MODELLED[name], np.random.default_rng(0)
    encoding = Encoding(space)
    fathers = encoding.design(40, rng)
    children = breed(encoding, fathers, fathers[:3], np.eye(len(encoding.numbers)), rng)
    assert space.contains(fathers).all()
    assert space.contains(children).all()
    assert (children != fathers).any()
    assert np.isfinite(encoding.points(children, fathers[0])).all()


def test_children_change_whole_groups_and_spare_genes_in_none():
    encoding, fathers = Encoding(Real(-1, 1, size=4)), np.zeros((200, 4))
    groups, rng = np.array([0, 0, 1, -1]), np.random.default_rng(0)
    changed = breed(encoding, fathers, np.ones((1, 4)), np.eye(4), rng, groups) != 0
    assert {tuple(row) for row in changed.astype(int)} == {(1, 1, 0, 0), (0, 0, 1, 0), (1, 1, 1, 0)}
