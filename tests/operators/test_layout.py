import numpy as np
import pytest

from operators import Choice, Integer, Mixed, Real, Shares, Subset, When
from operators._spaces.layout import Layout
from tests import support
from tests.new_spaces import NEW_SPACES

SPACES = support.SPACES | NEW_SPACES


def test_a_layout_sorts_every_kind_of_gene():
    space = Mixed(
        {
            "kind": Choice(["a", "b", "c"]),
            "tenths": When("kind", ["a"], Real(1, 2, step=0.1)),
            "powers": Integer(1, 16, log=True),
            "items": Subset(range(5), 2),
            "blend": Shares(2),
            "fives": Integer(10, 32, step=5),
        }
    )
    layout = Layout(space)
    assert layout.grain == pytest.approx([0, 0.1, 0.25, 0, 0, 0, 0, 0.25])
    assert (layout.subsets, layout.shares) == ([(slice(3, 5), 5)], [slice(5, 7)])
    assert (layout.free.tolist(), layout.labels.tolist()) == ([0, 1, 2, 5, 6, 7], [0])
    masks = layout.real, layout.in_subset, layout.switches, layout.conditional
    assert [np.flatnonzero(mask).tolist() for mask in masks] == [[5, 6], [3, 4], [0], [1]]
    row = space.encode(
        {"kind": "a", "tenths": 1.3, "powers": 4, "items": [1, 2], "blend": [0, 1], "fives": 30}
    )
    assert layout.gaps(layout.low, row) == pytest.approx([0, 0.3, 0.5, 0, 0, 0, 1, 1])
    assert layout.grain_at(row)[2] == pytest.approx(np.log(5 / 4) / np.log(16))


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_shifted_genes_stay_inside_and_a_grain_changes_them(space):
    layout, rng = Layout(space), np.random.default_rng(0)
    genes = space.sample(50, rng)
    assert space.contains(layout.shifted(genes, rng.normal(0, 0.5, genes.shape))).all()
    assert np.array_equal(layout.shifted(genes, np.zeros(genes.shape)), genes)
    positions = layout.gaps(layout.low, genes)
    assert ((positions >= 0) & (positions <= 1)).all()
    stepped = [gene for gene in layout.varying_numbers if layout.grain[gene]]
    for grain in (layout.grain, layout.grain_at(genes)):
        inward = layout.shifted(genes, np.where(positions < 0.5, grain, -grain))
        assert (inward != genes)[:, stepped].all()
