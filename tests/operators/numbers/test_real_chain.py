import math
from dataclasses import replace

import numpy as np
import pytest

from operators import AdaptiveGaussian, Binary, Context, Outcome, Real
from operators._contracts import Brood
from operators._numbers.chain import Centroid, Truncation
from operators._numbers.distribution import Distribution
from tests.support import population

PLANE = Real(-10, 10, size=2)


def context_of(individuals, space=PLANE, state=None):
    return Context(
        space=space,
        number=1,
        population=individuals,
        best=individuals.best(),
        offspring_count=len(individuals),
        state=state or {},
        noisy=False,
        budget=None,
        canonical_evaluations=0,
        assisted_evaluations=0,
    )


def centroid(genes, values, parents, **settings):
    context = context_of(population(values, genes=np.array(genes, dtype=float)), **settings)
    return Centroid().cross(np.array(parents), context, np.random.default_rng(0)).genes


def test_truncation_picks_the_better_half_equally_often():
    rows = Truncation()(np.array([3, -np.inf, 9, 1, np.inf, 2]), 6, np.random.default_rng(0))
    assert sorted(rows) == [0, 0, 2, 2, 4, 4]


def test_the_centroid_weighs_distinct_parents_by_the_logarithm_of_their_rank():
    share = math.log(2.5) / (math.log(2.5) + math.log(1.25))
    children = centroid([[0, 4], [9, 9], [1, 0]], [1, 0, 2], [0, 0, 0, 2])
    assert children == pytest.approx(np.tile([share, 4 * (1 - share)], (3, 1)))


def test_the_centroid_on_a_log_scale_is_geometric():
    share = math.log(2.5) / (math.log(2.5) + math.log(1.25))
    children = centroid([[1000], [1]], [1, 0], [0, 1], space=Real(1, 1e6, log=True))
    assert children[0, 0] == pytest.approx(1000**share)


def test_first_steps_have_the_stated_share_of_each_range_and_spare_fixed_genes():
    space = Real([-1, 7, -100], [1, 7, 100])
    individuals = population(np.zeros(4000), genes=np.tile([0.0, 7, 0], (4000, 1)))
    mutants = AdaptiveGaussian(step=0.05).mutate(
        Brood(individuals.genes), context_of(individuals, space), np.random.default_rng(0)
    )
    assert mutants.genes.std(axis=0) == pytest.approx([0.1, 0, 10], rel=0.05)


def test_steps_narrow_around_a_founder_that_no_child_matches():
    founders = population([5, 0], genes=[[1.0, 2.0], [8.0, 8.0]])
    context, mutation = context_of(founders), AdaptiveGaussian()
    brood = mutation.mutate(Brood(founders.genes), context, np.random.default_rng(0))
    children = population([4, 3], genes=brood.genes)
    outcome = Outcome(founders, children, founders.take(slice(0)), None, brood.notes)
    learned = Distribution.load(mutation.learn(context, outcome, children))
    assert learned.centre.tolist() == [1, 2]
    assert learned.scales == pytest.approx([0.08, 0.08])
    assert mutation.learn(context, replace(outcome, notes={}), children) == {}


@pytest.mark.parametrize("correlated", [True, False])
def test_the_distribution_takes_the_shape_of_the_inverse_curvature(correlated):
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0] if correlated else np.eye(4)
    curvature = turn @ np.diag([1, 1e2, 1e4, 1e6]) @ turn.T
    distribution = Distribution.round(np.zeros(4), 4, 0.1, correlated)
    for _ in range(150):
        normal = rng.normal(size=(20, 4))
        steps = distribution.coloured(normal)
        order = np.einsum("ij,jk,ik->i", steps, curvature, steps).argsort()
        drawn = np.linalg.norm(normal[order], axis=1)
        distribution = distribution.updated(np.zeros(4), steps[order], drawn, active=True)
    root = distribution.coloured(np.eye(4))
    assert np.linalg.cond(root @ curvature @ root.T) < 30
    assert distribution.whitened(root) == pytest.approx(np.eye(4), abs=1e-9)


def test_steps_of_no_length_leave_the_distribution_usable():
    distribution = Distribution.round(np.zeros(3), 3, 0.1, correlated=True)
    for _ in range(200):
        distribution = distribution.updated(np.zeros(3), np.zeros((500, 3)), np.ones(500), True)
    assert np.isfinite(distribution.whitened(np.ones(3))).all()


def test_the_mutation_refuses_bad_settings_and_other_spaces():
    with pytest.raises(ValueError, match=r"step .* got 0"):
        AdaptiveGaussian(step=0)
    with pytest.raises(TypeError, match="homing"):
        AdaptiveGaussian(homing="yes")
    with pytest.raises(ValueError, match="needs Real or Integer genes"):
        AdaptiveGaussian().check(Binary(3))
