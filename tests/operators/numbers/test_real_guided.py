from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from operators import Context, GuidedCrossover, Real
from tests.support import population

CUBE = Real(-5, 5, size=4)


class Branch:
    """The assisted branch alone, beside a population that never changes."""

    def __init__(self, operator, cost, size=14, space=CUBE):
        self.operator, self.cost, self.rng = operator, cost, np.random.default_rng(0)
        self.batches, self.remaining = [], 10**6
        genes = space.sample(size, self.rng)
        individuals = population(-cost(genes), genes=genes)
        self.father = individuals.best().genes[0]
        self.context = Context(
            space=space,
            number=1,
            population=individuals,
            best=individuals.best(),
            offspring_count=size,
            state={},
            noisy=False,
            budget=None,
            canonical_evaluations=0,
            assisted_evaluations=0,
        )

    def __call__(self, genes):
        self.batches.append(genes)
        return population(-self.cost(genes), genes=genes)

    def run(self, generations):
        for _ in range(generations):
            old = self.context
            assistance = self.operator(old, self, self.rng)
            best, state = old.best.join(assistance.supers).best(), {**old.state, **assistance.state}
            self.context = replace(old, number=old.number + 1, best=best, state=state)
        return self.context.best.genes[0]


def rastrigin(genes):
    return ((genes - 1.3) ** 2 - 10 * np.cos(2 * np.pi * (genes - 1.3))).sum(axis=1)


def linked(genes):
    return np.sin(genes.prod(axis=1)) + np.cos(3 * genes.sum(axis=1))


def test_a_child_takes_one_group_and_ungrouped_genes_stay_the_fathers():
    branch = Branch(GuidedCrossover(groups=[[0, 2], [3]], predict=False), rastrigin)
    branch.run(4)
    changed = {tuple(np.flatnonzero(child != branch.father)) for child in branch.batches[0]}
    assert changed == {(0, 2), (3,)}
    assert (np.concatenate(branch.batches)[:, 1] == branch.father[1]).all()


def test_exploring_mothers_find_the_best_of_ten_thousand_basins():
    best = Branch(GuidedCrossover(predict=False), rastrigin).run(20)
    assert best == pytest.approx(1.3, abs=1e-5)


@pytest.mark.parametrize(("cost", "size"), [(rastrigin, 34), (linked, 2)])
def test_the_burst_lasts_only_while_gains_add_up(cost, size):
    branch = Branch(GuidedCrossover(predict=False), cost)
    branch.run(12)
    assert np.median([len(batch) for batch in branch.batches]) == size


@pytest.mark.parametrize(("offspring", "children"), [(14, 2), (28, 4), (100, 12), (3, 2), (15, 2)])
def test_one_batch_fills_the_generation_to_sixteens_unless_out_of_proportion(offspring, children):
    branch = Branch(GuidedCrossover(burst=0), linked, offspring)
    branch.run(3)
    assert [len(batch) for batch in branch.batches] == [children] * 3


@pytest.mark.parametrize("mothers", [1, 2, 7])
def test_the_best_child_always_comes_back(mothers):
    branch = Branch(GuidedCrossover(mothers=mothers, burst=0), linked)
    best = branch.run(40)
    assert {len(batch) for batch in branch.batches} == {mothers}
    assert linked(best[None])[0] == linked(np.vstack([branch.father, *branch.batches])).min()


@pytest.mark.parametrize("top", [[1, -2, 3, 0.5], [7, -2, 3, -6]])
def test_the_predicted_mother_is_a_quadratics_best_point_within_the_bounds(top):
    mixing = np.random.default_rng(1).normal(size=(4, 4))
    branch = Branch(
        GuidedCrossover(explore=False), lambda x: (((x - top) @ mixing.T) ** 2).sum(axis=1), 30
    )
    expected = lsq_linear(mixing, mixing @ top, (-5, 5), method="bvls").x
    assert branch.run(1) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mothers": 0}, "mothers must be at least 1"),
        ({"burst": -1}, "burst must be at least 0"),
        ({"groups": [[0], [0]]}, "overlap"),
        ({"groups": [2, 3]}, "add up to 5"),
        ({"explore": False, "predict": False}, "assisted=None"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        GuidedCrossover(**settings).check(CUBE)
