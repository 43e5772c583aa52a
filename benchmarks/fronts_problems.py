"""Problems with several objectives, all minimised, and the share of the best hypervolume."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import moocore
import numpy as np

from operators import Binary, Permutation, Real, Space

CLASSIC = {
    **dict.fromkeys(["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"], 2),
    **dict.fromkeys(["dtlz1", "dtlz2", "dtlz4", "wfg4", "wfg6", "wfg9"], 3),
}
DESIGNS = ["welded_beam", "truss2d", "carside"]
REFERENCE = 1.1


@dataclass(frozen=True)
class Task:
    name: str
    space: Space
    function: Callable
    """From rows of solutions to their objectives and their constraints, a column for each."""
    objectives: int
    constraints: int = 0
    ideal: np.ndarray | None = None
    """None if the best front is not known."""
    nadir: np.ndarray | None = None
    best: float = 1.0
    """The hypervolume that scores 1."""

    def score(self, values):
        """Rows of NaN, which stand for infeasible solutions, count for nothing."""
        points = (values - self.ideal) / (self.nadir - self.ideal)
        points = points[(points < REFERENCE).all(axis=1)]
        if not len(points):
            return 0.0
        front = moocore.filter_dominated(points)
        return moocore.hypervolume(front, ref=REFERENCE) / self.best

    def with_front(self, front, nadir=None):
        nadir = front.max(axis=0) if nadir is None else nadir
        task = replace(self, ideal=front.min(axis=0), nadir=nadir, best=1.0)
        return replace(task, best=task.score(front))


def classic(name, objectives=None, shifted=False):
    """One of pymoo's in 10 variables. `shifted` crops the box, so that its centre is no optimum."""
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    objectives = objectives or CLASSIC[name]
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
    low, high = problem.xl.astype(float), problem.xu.astype(float)
    if shifted and (name == "zdt4" or not name.startswith("zdt")):
        crops = np.random.default_rng(0).uniform(-0.3, 0.3, 10) * (high - low)
        crops[: objectives - 1] = 0
        low, high = low + crops.clip(0), high + crops.clip(max=0)
        name += " shifted"
    name += f" {objectives}" * (objectives > 3)
    return Task(name, Real(low, high), _of_pymoo(problem), objectives).with_front(front)


def design(name):
    """One of pymoo's engineering problems, in its own units."""
    from pymoo.problems import get_problem

    problem = get_problem(name)
    space = Real(problem.xl.astype(float), problem.xu.astype(float))
    return Task(name, space, _of_pymoo(problem), problem.n_obj, problem.n_ieq_constr)


def _of_pymoo(problem):
    def function(rows):
        with np.errstate(all="ignore"):
            values, limits = problem.evaluate(rows, return_values_of=["F", "G"])
        return values, limits.reshape(len(rows), -1)

    return function


def biobj(number, instance=1, bound=5):
    """A function of bbob-biobj in 10 variables, scaled by the optima of its halves as in COCO."""
    import cocoex

    options = f"dimensions:10 function_indices:{number}"
    problem = cocoex.Suite("bbob-biobj", f"instances:{instance}", options).get_problem(0)

    def function(rows):
        return np.array([problem(row) for row in rows]), np.empty((len(rows), 0))

    halves = re.findall(r"f(\d+)_i(\d+)", problem.name)
    ideal = np.array(
        [cocoex.BareProblem("bbob", int(f), 10, int(i)).best_value() for f, i in halves]
    )
    nadir, space = problem.largest_fvalues_of_interest, Real(-bound, bound, size=10)
    return Task(
        f"biobj{number}.{instance}.{bound}", space, function, 2, 0, ideal, nadir, REFERENCE**2
    )


def knapsack(items, seed):
    """Two profits and one weight, uniform from 10 to 100, with room for half the total weight.

    The best front is that of the linear relaxation. Scales start from half of all the profit.
    """
    table = np.random.default_rng(seed).integers(10, 101, (3, items))
    profits, weights = table[:2].T, table[2]
    room = weights.sum() / 2

    def function(rows):
        return -1.0 * (rows @ profits), (rows @ weights - room)[:, None]

    def relaxed(share):
        order = np.argsort(-(profits @ [share, 1 - share]) / weights)
        left = room - (weights[order].cumsum() - weights[order])
        return -(left / weights[order]).clip(0, 1) @ profits[order]

    front = np.array([relaxed(share) for share in np.linspace(0, 1, 1_000)])
    task = Task(f"knapsack{items}.{seed}", Binary(items), function, 2, 1)
    return task.with_front(front, nadir=-profits.sum(axis=0) / 2)


def two_tours(cities, seed):
    """One round trip, measured on two random maps. Scales run from a good length to the mean."""
    maps = np.random.default_rng(seed).random((2, cities, 2))
    distances = np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3)

    def function(rows):
        return distances[:, rows, np.roll(rows, 1, axis=1)].sum(axis=2).T, np.empty((len(rows), 0))

    ends = np.full(2, 0.8 * cities**0.5), distances.mean(axis=(1, 2)) * cities
    return Task(f"tours{cities}.{seed}", Permutation(cities), function, 2, 0, *ends, REFERENCE**2)
