"""Schedules, assignments, graphs, subsets and bits. Each seed draws an instance of its own."""

import numpy as np

from benchmarks.harness.meter import Task, lowest
from operators import Binary, Choice, Permutation, Subset


def taillard_times(seed, jobs, machines=10):
    """A row for each machine, from the generator of Taillard's "Benchmarks for basic scheduling
    problems" (1993): the minimal standard congruence, scaled to 1 to 99."""
    times, modulus = [], 2**31 - 1
    for _ in range(jobs * machines):
        seed = seed * 16_807 % modulus
        times.append(1 + seed * 99 // modulus)
    return np.reshape(times, (machines, jobs))


def _flow_shop(times):
    def makespan(x):
        durations = times[:, x]
        totals = durations.cumsum(axis=2)
        ends = np.zeros(x.shape, dtype=int)
        for total, before in zip(totals, totals - durations, strict=True):
            ends = total + np.maximum.accumulate(ends - before, axis=1)
        return ends[:, -1]

    return Task(Permutation(times.shape[1]), makespan)


def flow_shop_20(instance):
    """Always Taillard's first instance of 20 jobs on 10 machines, whose optimum is 1,582."""
    return _flow_shop(taillard_times(587_595_453, 20))


def flow_shop_50(instance):
    """Always his first of 50 jobs on 10 machines, whose optimum is 2,991."""
    return _flow_shop(taillard_times(1_958_948_863, 50))


def _edges(size, density, rng):
    return np.triu(rng.random((size, size)) < density, 1).nonzero()


def _distances(size, rng):
    points = 1_000 * rng.random((size, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def quadratic_assignment(instance):
    """30 facilities on a grid of 5 by 6."""
    rng = np.random.default_rng(instance)
    one, other = _edges(30, 0.3, rng)
    flows, cells = rng.integers(1, 10, len(one)), np.array(np.divmod(np.arange(30), 6)).T
    lengths = np.abs(cells[:, None] - cells).sum(axis=2)
    return Task(Permutation(30), lambda x: lengths[x[:, one], x[:, other]] @ flows)


def tour(instance):
    lengths, following = _distances(60, np.random.default_rng(instance)), np.arange(1, 61) % 60
    return Task(Permutation(60), lambda x: lengths[x, x[:, following]].sum(axis=1))


def colouring(instance):
    """Clashes among 100 nodes with four colours."""
    one, other = _edges(100, 0.09, np.random.default_rng(instance))
    return Task(Choice(range(4), 100), lambda x: (x[:, one] == x[:, other]).sum(axis=1))


def machines(instance):
    """The makespan of 60 jobs on six unrelated machines."""
    times = np.random.default_rng(instance).integers(10, 100, (60, 6))
    return Task(
        Choice(range(6), 60),
        lambda x: ((x[:, :, None] == np.arange(6)) * times).sum(axis=1).max(axis=1),
    )


def maximum_cut(instance):
    one, other = _edges(200, 0.05, np.random.default_rng(instance))
    return Task(Binary(200), lambda x: -(x[:, one] != x[:, other]).sum(axis=1))


def qubo(instance):
    rng = np.random.default_rng(instance)
    one, other = _edges(150, 0.1, rng)
    pairs, singles = rng.integers(-100, 101, len(one)), rng.integers(-50, 51, 150)
    return Task(Binary(150), lambda x: (x[:, one] & x[:, other]) @ pairs + x @ singles)


def p_median(instance):
    """The distance of 150 points to the nearest of 15 that are chosen among them."""
    lengths = _distances(150, np.random.default_rng(instance))
    return Task(Subset(range(150), 15), lambda x: lengths[x.astype(int)].min(axis=1).sum(axis=1))


def linear_ordering(instance):
    """The weight of the arcs that point backwards in an order of 40 nodes."""
    weights = np.random.default_rng(instance).integers(100, size=(40, 40))
    earlier, later = np.triu_indices(40, 1)
    return Task(Permutation(40), lambda x: weights[x[:, later], x[:, earlier]].sum(axis=1))


def nk_landscape(instance):
    """100 bits, each of which contributes according to itself and three random others."""
    rng = np.random.default_rng(instance)
    others = (np.arange(100)[:, None] + rng.integers(1, 100, (100, 3))) % 100
    inputs, table = np.column_stack([np.arange(100), others]), rng.integers(100, size=(100, 16))
    return Task(
        Binary(100), lambda x: table[np.arange(100), x[:, inputs] @ [1, 2, 4, 8]].sum(axis=1)
    )


def pbo(number, seed):
    """Instance 1 of a function of ioh's suite, on 100 bits. It scores 1 if it is solved."""
    import ioh

    function = ioh.get_problem(number, 1, 100, ioh.ProblemClass.PBO)
    goal = 1e-6 - function.optimum.y
    return Task(
        Binary(100), lambda x: -np.array(function(x)), goal=goal, score=lambda c: lowest(c) <= goal
    )


def knapsack(instance, size=100):
    """Per cent below the optimum, which dynamic programming finds."""
    rng = np.random.default_rng(instance)
    weights = rng.integers(10, 100, size)
    values = weights + rng.integers(-9, 30, size)
    capacity = int(weights.sum() * 0.35)
    table = np.zeros(capacity + 1)
    for weight, value in zip(weights, values, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + value)
    return Task(
        Binary(size),
        lambda x: 100 * (1 - x @ values / table[-1]),
        lambda x: [x @ weights - capacity],
        goal=1e-9,
    )


def traps(instance, size=60, width=6):
    """Deceptive blocks on scattered bits, with a random optimum."""
    rng = np.random.default_rng(instance)
    blocks, optimum = rng.permutation(size).reshape(-1, width), rng.integers(2, size=size)

    def cost(x):
        right = (x == optimum)[:, blocks].sum(axis=2)
        return np.where(right == width, 0, right + 1).sum(axis=1)

    return Task(Binary(size), cost, goal=0)


PBO_FUNCTIONS = [number for number in range(1, 25) if number != 18]
"""Those with a known optimum."""
FAMILIES = [
    flow_shop_20,
    flow_shop_50,
    quadratic_assignment,
    tour,
    colouring,
    machines,
    maximum_cut,
    qubo,
    p_median,
    linear_ordering,
    nk_landscape,
]
