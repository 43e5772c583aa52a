"""Problems for the discrete benchmarks. Each takes an instance number and is vectorized."""

from collections.abc import Callable
from dataclasses import dataclass

import ioh
import numpy as np

from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Space

PBO_FUNCTIONS = [number for number in range(1, 25) if number != 18]
"""Those with a known optimum."""
SOLVED = 1e-6


@dataclass(frozen=True)
class Case:
    """A cost to minimise. `goal` ends a run early, where the optimum is known."""

    space: Space
    cost: Callable
    goal: float | None = None
    constraints: Callable | None = None


def pbo(function, instance, size=100):
    """The distance to the optimum, so that 0 means solved."""

    def load(number):
        return ioh.get_problem(function, number, size, ioh.ProblemClass.PBO)

    # ioh misreports some optima of transformed instances. An instance scales and shifts every
    # function alike, so OneMax shows how.
    onemax = ioh.get_problem(1, instance, size, ioh.ProblemClass.PBO)
    top = np.array(onemax.optimum.x)
    high, low = onemax(top), onemax(1 - top)
    scale, problem = (high - low) / size, load(instance)
    optimum = load(1).optimum.y
    return Case(Binary(size), lambda x: optimum - (np.array(problem(x)) - low) / scale, SOLVED)


def knapsack(instance, size=100):
    """Per cent below the optimum, which dynamic programming finds."""
    rng = np.random.default_rng(instance)
    weights = rng.integers(10, 100, size)
    values = weights + rng.integers(-9, 30, size)
    capacity = int(weights.sum() * 0.35)
    table = np.zeros(capacity + 1)
    for weight, value in zip(weights, values, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + value)
    return Case(
        Binary(size),
        lambda x: 100 * (1 - x @ values / table[-1]),
        1e-9,
        lambda x: [x @ weights - capacity],
    )


def traps(instance, size=60, width=6):
    """Deceptive blocks on scattered bits, with a random optimum."""
    rng = np.random.default_rng(instance)
    blocks, optimum = rng.permutation(size).reshape(-1, width), rng.integers(2, size=size)

    def cost(x):
        right = (x == optimum)[:, blocks].sum(axis=2)
        return np.where(right == width, 0, right + 1).sum(axis=1)

    return Case(Binary(size), cost, 0)


def max_sat(instance, size=100):
    """Unsatisfied clauses of a random 3-SAT formula."""
    rng = np.random.default_rng(instance)
    variables, signs = rng.integers(size, size=(430, 3)), rng.integers(2, size=(430, 3))
    return Case(Binary(size), lambda x: (x[:, variables] != signs).all(axis=2).sum(axis=1), 0)


def narrow_integers(instance, size=30):
    """A quadratic that couples neighbours, on 0 to 9."""
    optimum = np.random.default_rng(instance).integers(10, size=size)

    def cost(x):
        error = x - optimum
        return (error**2).sum(axis=1) + 3 * (np.diff(error) ** 2).sum(axis=1)

    return Case(Integer(0, 9, size), cost, 0)


def wide_integers(instance, size=10):
    """The length of a rotated and stretched error, on ±1,000,000."""
    rng = np.random.default_rng(instance)
    optimum = rng.integers(-800_000, 800_000, size)
    matrix = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.logspace(0, 1, size)
    return Case(
        Integer(-(10**6), 10**6, size), lambda x: np.linalg.norm((x - optimum) @ matrix, axis=1), 0
    )


def machines(instance, size=40):
    """The busiest of six unrelated machines, with a job's machine as its gene."""
    times = np.random.default_rng(instance).integers(10, 100, (size, 6))
    return Case(
        Choice(range(6), size),
        lambda x: ((x[:, :, None] == np.arange(6)) * times).sum(axis=1).max(axis=1),
    )


def assignment(instance, size=25):
    """Quadratic assignment of sparse flows to a grid."""
    rng = np.random.default_rng(instance)
    one, other = rng.integers(size, size=(2, 4 * size))
    flows, cells = rng.integers(1, 10, 4 * size), np.array(np.divmod(np.arange(size), 5)).T
    lengths = np.abs(cells[:, None] - cells).sum(axis=2)
    return Case(Permutation(size), lambda x: lengths[x[:, one], x[:, other]] @ flows)


def tardiness(instance, size=40):
    """The weighted tardiness of jobs on one machine."""
    rng = np.random.default_rng(instance)
    times, weights = rng.integers(1, 100, size), rng.integers(1, 10, size)
    due = rng.uniform(0.1, 0.7, size) * times.sum()
    return Case(
        Permutation(size),
        lambda x: (np.maximum(times[x].cumsum(axis=1) - due[x], 0) * weights[x]).sum(axis=1),
    )


def model_settings(instance):
    """A made-up validation loss, in which the best rate depends on the optimiser and the depth."""
    rng = np.random.default_rng(instance)
    offsets, rates, mix = rng.permutation(4) * 0.1, rng.uniform(-4, -2, 4), rng.random(4)
    space = Mixed(
        {
            "rate": Real(1e-6, 1, log=True),
            "decay": Real(1e-8, 1e-1, log=True),
            "depth": Integer(1, 12),
            "width": Integer(16, 1024),
            "norm": Binary(1),
            "optimiser": Choice(range(4)),
            "mix": Real(0, 1, size=4),
        }
    )

    def cost(x):
        rate = np.log10(x["rate"]) - rates[x["optimiser"]] + 0.1 * (x["depth"] - 7)
        decay = np.log10(x["decay"]) + 5 + rate
        shape = 0.02 * (x["depth"] - 7) ** 2 + np.log(x["width"] / 300) ** 2
        rest = offsets[x["optimiser"]] + 0.2 * (1 - x["norm"]) + ((x["mix"] - mix) ** 2).sum(axis=1)
        return 0.3 * rate**2 + 0.1 * decay**2 + shape + rest

    return Case(space, cost, 1e-12)


def pressure_vessel(instance):
    """The classic design with plates in sixteenths of an inch: the cost above the best known."""
    plates, length = Integer(1, 99), Real(10, 200)
    space = Mixed({"shell": plates, "head": plates, "radius": length, "length": length})

    def cost(x):
        shell, head, radius, length = x["shell"] / 16, x["head"] / 16, x["radius"], x["length"]
        material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return material + shell**2 * (3.1661 * length + 19.84 * radius) - 6059.714335

    def constraints(x):
        radius = x["radius"]
        volume = np.pi * radius**2 * (x["length"] + 4 / 3 * radius)
        walls = 0.0193 * radius - x["shell"] / 16, 0.00954 * radius - x["head"] / 16
        return [*walls, 1 - volume / 1_296_000]

    return Case(space, cost, 1e-5, constraints)


def mixed_rastrigin(instance, genes=10):
    rng, size = np.random.default_rng(instance), genes // 2
    reals, wholes = rng.uniform(-4, 4, size), rng.integers(-8, 9, size)

    def cost(x):
        error = np.hstack([x["reals"] - reals + 0.2 * (x["wholes"] - wholes), x["wholes"] - wholes])
        return (error**2 + 10 * (1 - np.cos(2 * np.pi * error))).sum(axis=1)

    return Case(Mixed({"reals": Real(-5, 5, size), "wholes": Integer(-10, 10, size)}), cost, 1e-12)


def named_rosenbrock(instance, size=8):
    """A `Mixed` space of reals only."""
    shift = np.random.default_rng(instance).uniform(-2, 2, size)

    def cost(x):
        point = np.column_stack(list(x.values())) - shift
        valley = 100 * (point[:, 1:] - point[:, :-1] ** 2) ** 2
        return (valley + (1 - point[:, :-1]) ** 2).sum(axis=1)

    return Case(Mixed({f"x{gene}": Real(-5, 5) for gene in range(size)}), cost, 1e-12)


OTHERS = [knapsack, traps, max_sat, narrow_integers, machines, assignment, tardiness]
NUMERIC = [wide_integers, model_settings, pressure_vessel, mixed_rastrigin, named_rosenbrock]
"""Those that get the default search for numbers."""
