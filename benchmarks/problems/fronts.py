"""Problems with several objectives, all minimised, and the share of the hypervolume."""

import re
from functools import cache, partial

import moocore
import numpy as np

from benchmarks.harness.meter import Task
from benchmarks.problems.numbers import of_pymoo
from operators import Binary, Permutation, Real

CLASSIC = {
    **dict.fromkeys(["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"], 2),
    **dict.fromkeys(["dtlz1", "dtlz2", "dtlz4", "wfg4", "wfg6", "wfg9"], 3),
}
DESIGNS = {
    "welded_beam": ([2.786, 0.000439], [37.08, 0.00887]),
    "truss2d": ([0.00405, 8_433], [0.0523, 99_814]),
    "carside": ([23.66, 3.585, 10.61], [42.76, 4.0, 12.52]),
}
"""The best and the worst of each objective on NSGA-II's front after 20,000 evaluations."""
REFERENCE = 1.1


def _volume(values, ideal, nadir):
    points = (values - ideal) / np.subtract(nadir, ideal)
    points = points[(points < REFERENCE).all(axis=1)]
    if not len(points):
        return 0.0
    return moocore.hypervolume(moocore.filter_dominated(points), ref=REFERENCE)


def _share_of_box(ideal, nadir):
    """Where the best front is not known."""
    whole = REFERENCE ** len(ideal)
    return {"objectives": len(ideal), "score": lambda costs: _volume(costs, ideal, nadir) / whole}


def _share_of_front(front, nadir):
    volume = partial(_volume, ideal=front.min(axis=0), nadir=nadir)
    whole = volume(front)
    return {"objectives": len(nadir), "score": lambda costs: volume(costs) / whole}


def classic(name, objectives, shifted, seed):
    """One of pymoo's in 10 variables. `shifted` crops the box, so that its centre is no optimum."""
    return _classic(name, objectives, shifted)


@cache
def _classic(name, objectives, shifted):
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    if name.startswith("zdt"):
        problem = get_problem(name, n_var=10)
        front = problem.pareto_front(1_000)
    else:
        # WFG's usual number of position variables would leave none for the distance.
        options = {"k": objectives - 1} if name.startswith("wfg") and objectives > 5 else {}
        problem = get_problem(name, n_var=10, n_obj=objectives, **options)
        parts = 60 if objectives == 3 else 9
        plane = get_reference_directions("das-dennis", objectives, n_partitions=parts)
        sphere = plane / np.linalg.norm(plane, axis=1, keepdims=True)
        radii = 2 * np.arange(1, objectives + 1) if name.startswith("wfg") else 1
        front = plane / 2 if name == "dtlz1" else sphere * radii
    space, cost, _ = of_pymoo(problem)
    if shifted and (name == "zdt4" or not name.startswith("zdt")):
        crops = np.random.default_rng(0).uniform(-0.3, 0.3, 10) * (space.high - space.low)
        crops[: objectives - 1] = 0
        space = Real(space.low + crops.clip(0), space.high + crops.clip(max=0))
    return Task(space, cost, **_share_of_front(front, front.max(axis=0)))


def design(name, seed):
    """One of pymoo's constrained engineering problems, in its own units."""
    from pymoo.problems import get_problem

    return Task(*of_pymoo(get_problem(name)), **_share_of_box(*DESIGNS[name]))


def biobj(number, seed):
    """Instance 5 of a function of bbob-biobj, scaled by the optima of its halves as in COCO."""
    import cocoex

    options = f"dimensions:10 function_indices:{number}"
    problem = cocoex.Suite("bbob-biobj", "instances:5", options).get_problem(0)
    halves = re.findall(r"f(\d+)_i(\d+)", problem.name)
    ideal = [cocoex.BareProblem("bbob", int(f), 10, int(i)).best_value() for f, i in halves]
    share = _share_of_box(ideal, problem.largest_fvalues_of_interest)
    return Task(Real(-5, 5, size=10), problem, vectorized=False, **share)


def knapsack(items, seed):
    """Two profits and one weight, uniform from 10 to 100, with room for half the total weight.

    The best front is that of the linear relaxation. Scales start from half of all the profit.
    """
    table = np.random.default_rng(seed).integers(10, 101, (3, items))
    profits, weights = table[:2].T, table[2]
    room = weights.sum() / 2

    def relaxed(share):
        order = np.argsort(-(profits @ [share, 1 - share]) / weights)
        left = room - (weights[order].cumsum() - weights[order])
        return -(left / weights[order]).clip(0, 1) @ profits[order]

    front = np.array([relaxed(share) for share in np.linspace(0, 1, 1_000)])
    share = _share_of_front(front, nadir=-profits.sum(axis=0) / 2)
    return Task(Binary(items), lambda x: -x @ profits, lambda x: [x @ weights - room], **share)


def two_tours(seed, cities=30):
    """One round trip, measured on two random maps. Scales run from a good length to the mean."""
    maps = np.random.default_rng(seed).random((2, cities, 2))
    distances = np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3)

    def lengths(rows):
        return distances[:, rows, np.roll(rows, 1, axis=1)].sum(axis=2).T

    share = _share_of_box([0.8 * cities**0.5] * 2, distances.mean(axis=(1, 2)) * cities)
    return Task(Permutation(cities), lengths, **share)
