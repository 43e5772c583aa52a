"""Functions with noise added, each drawn afresh from a seed."""

from functools import partial

import numpy as np

from benchmarks.harness.meter import Task
from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Subset


def normal(deviation):
    return lambda rng, count: rng.normal(0, deviation, count)


def heavy_tails(rng, count):
    return rng.standard_t(1.5, count)


def box(size, function, deviation, seed, turned=False):
    """Without a deviation, the noise has heavy tails."""
    rng = np.random.default_rng([seed, 0])
    optimum = rng.uniform(-3, 3, size)
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0] if turned else np.eye(size)
    noise = heavy_tails if deviation is None else normal(deviation)
    return Task(Real(-5, 5, size=size), lambda x: function((x - optimum) @ axes), noise=noise)


def sphere(x):
    return (x**2).sum(axis=1)


def ellipsoid(x):
    return x**2 @ np.geomspace(1, 100, x.shape[1])


def rosenbrock(x):
    x = x / 2 + 1
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def ackley(x):
    x = 4 * x
    funnel = 20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
    return 20 + np.e - funnel - np.exp(np.cos(2 * np.pi * x).mean(axis=1))


def lopsided(x):
    return (np.exp(x) - x - 1).sum(axis=1)


def mixed(seed):
    """Reals, integers and choices, of which the first choice moves the reals' optimum."""
    rng = np.random.default_rng([seed, 0])
    space = Mixed(
        {
            "x": Real(-5, 5, size=3),
            "rate": Real(1e-5, 1, log=True),
            "n": Integer(0, 15, size=2),
            "kind": Choice(range(4), size=3),
        }
    )
    optima = rng.uniform(-3, 3, 3) + rng.normal(0, 0.5, (4, 3))
    rate, counts = rng.uniform(-4, -1), rng.integers(2, 14, 2)
    costs = rng.permuted(np.tile([0, 0.5, 1, 2], (3, 1)), axis=1)

    def truth(batch):
        kinds = np.asarray(batch["kind"], dtype=int)
        return (
            sphere(batch["x"] - optima[kinds[:, 0]]) / 2
            + np.abs(np.log10(batch["rate"]) - rate)
            + np.abs(batch["n"] - counts).sum(axis=1) / 2
            + costs[np.arange(3), kinds].sum(axis=1)
        )

    return Task(space, truth, noise=normal(1))


def zeros(seed):
    rng = np.random.default_rng([seed, 0])
    goal = rng.integers(2, size=60)
    return Task(Binary(60), lambda bits: (bits != goal).sum(axis=1), noise=normal(3))


def landscape(seed):
    """An NK landscape, in which each bit's cost depends on two others."""
    rng = np.random.default_rng([seed, 0])
    links = np.array([[bit, *rng.choice(np.delete(range(40), bit), 2, False)] for bit in range(40)])
    costs = rng.random((40, 8))
    costs -= costs.min(axis=1, keepdims=True)
    return Task(
        Binary(40),
        lambda b: costs[np.arange(40), b[:, links] @ [1, 2, 4]].sum(axis=1),
        noise=normal(1),
    )


def medians(seed):
    """The 6 of 40 places that are nearest to them all."""
    rng = np.random.default_rng([seed, 0])
    places = rng.random((40, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    space = Subset(range(40), 6)
    return Task(
        space,
        lambda rows: distances[np.asarray(rows, int)].min(axis=1).sum(axis=1),
        noise=normal(0.5),
    )


def schedule(seed):
    """The weighted completion time of 15 jobs, above that of the best order."""
    rng = np.random.default_rng([seed, 0])
    times, weights = rng.uniform(0.1, 1, (2, 15))

    def cost(orders):
        return (times[orders].cumsum(axis=1) * weights[orders]).sum(axis=1)

    least = cost(np.argsort(times / weights)[None])
    return Task(Permutation(15), lambda orders: cost(orders) - least, noise=normal(1))


PROBLEMS = {
    "Sphere, 8 reals, sd 1": partial(box, 8, sphere, 1),
    "Sphere, 8 reals, heavy tails": partial(box, 8, sphere, None),
    "Turned ellipsoid, 6 reals, sd 5": partial(box, 6, ellipsoid, 5, turned=True),
    "Lopsided bowl, 4 reals, sd 1": partial(box, 4, lopsided, 1),
    "Rosenbrock, 4 reals, sd 1": partial(box, 4, rosenbrock, 1),
    "Rastrigin, 5 reals, sd 5": partial(box, 5, rastrigin, 5),
    "Ackley, 8 reals, sd 1": partial(box, 8, ackley, 1),
    "Mixed, 9 genes, sd 1": mixed,
    "Zeros among 60 bits, sd 3": zeros,
    "NK landscape, 40 bits, sd 1": landscape,
    "Medians, 6 of 40, sd 0.5": medians,
    "Schedule, 15 jobs, sd 1": schedule,
}
