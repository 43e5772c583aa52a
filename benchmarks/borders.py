"""Nearly equal problems on either side of each border in the default search: the median error.

The reals are in the unit box, on a turned bowl that is ten times longer than wide, with its floor
of 0 off the centre. A discrete part adds a cost of its own.
"""

import itertools
from functools import partial

import numpy as np

from benchmarks.harness.bench import Suite, main
from benchmarks.harness.meter import Task
from benchmarks.harness.tables import figure, resampled, table
from benchmarks.problems.noise import normal
from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Subset

DEVIATION = 0.3


def case(space, error, budget, deviation=None, known=0):
    noise = deviation and normal(deviation)
    return Task(space, error, vectorized=False, noise=noise, known=known, unit=budget)


def bowl(size, rng, grid=None):
    floor, axes = rng.uniform(0.15, 0.85, size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    floor = floor if grid is None else np.round(floor * grid) / grid
    return lambda x: float(np.square((np.asarray(x) - floor) @ axes) @ np.geomspace(1, 100, size))


def reals(rng, size, budget, **facts):
    return case(Real(0, 1, size=size), bowl(size, rng), budget, **facts)


def cone(rng, size):
    smooth = bowl(size, rng)
    return case(Real(0, 1, size=size), lambda x: smooth(x) ** 0.5, 1_000)


def beside(rng, part, cost, budget, size=4):
    smooth = bowl(size, rng)
    return case(
        Mixed({"x": Real(0, 1, size), "y": part}), lambda s: smooth(s["x"]) + cost(s["y"]), budget
    )


def pairs(rng, as_choice):
    weights = rng.random(4)
    least, options = np.sort(weights)[:2].sum(), list(itertools.combinations(range(4), 2))
    part = Choice(options) if as_choice else Subset(range(4), 2)
    return beside(rng, part, lambda items: weights[list(items)].sum() - least, 100)


def orders(rng, as_choice):
    options = list(itertools.permutations(range(3)))
    costs = dict(zip(options, rng.permutation(6) / 5, strict=True))
    part = Choice(options) if as_choice else Permutation(3)
    return beside(rng, part, lambda order: costs[tuple(order)], 100)


def bits(rng, count, size=4, budget=200):
    goal, weights = rng.integers(2, size=count), rng.uniform(0.1, 1, count)

    def cost(own):
        return float(weights @ (np.array(own) != goal))

    return (
        beside(rng, Binary(count), cost, budget, size)
        if size
        else case(Binary(count), cost, budget)
    )


def integers(rng, size, values):
    smooth = bowl(size, rng, values - 1)
    return case(Integer(0, values - 1, size), lambda n: smooth(n / (values - 1)), 200)


def options(rng, count):
    costs = rng.permutation(count) / count
    return beside(rng, Choice(range(count)), costs.__getitem__, 200)


def known_sum(rng, genes):
    costs = rng.random((genes, 4))
    costs -= costs.min(axis=1, keepdims=True)
    return case(
        Choice(range(4), genes), lambda c: costs[range(genes), c].sum(), 24, known=15 * genes
    )


SWEEPS = {
    "4 reals and 2 of 4 items, as a `Choice` or not; 100": (pairs, (True, False)),
    "4 reals and an order of 3, as a `Choice` or not; 100": (orders, (True, False)),
    "4 reals and so many bits; 200": (bits, (12, 13, 30, 60)),
    "So many reals and 20 bits; 200": (lambda rng, size: bits(rng, 20, size), (0, 1, 8, 9, 10, 11)),
    "So many bits; 400": (lambda rng, count: bits(rng, count, 0, 400), (40, 96, 128, 191, 193)),
    "14 integers of so many values; 200": (lambda rng, n: integers(rng, 14, n), (14, 13)),
    "So many integers of 8 values; 200": (lambda rng, size: integers(rng, size, 8), (12, 13)),
    "4 reals and a choice of so many; 200": (options, (16, 17, 64, 65)),
    "So many reals; 150": (lambda rng, size: reals(rng, size, 150), (12, 13, 16, 17, 20, 21)),
    "So many reals; 300": (lambda rng, size: reals(rng, size, 300), (24, 25, 60, 61, 128, 129)),
    "So many reals; 600": (lambda rng, size: reals(rng, size, 600), (192, 193)),
    "So many choices of 4, with 15 known points each; 24": (known_sum, (20, 32, 33, 60)),
    "4 noisy reals with so many known points; 50": (
        lambda rng, known: reals(rng, 4, 50, deviation=DEVIATION, known=known),
        (150, 170, 400),
    ),
    "4 noisy reals with a budget of": (
        lambda rng, budget: reals(rng, 4, budget, deviation=DEVIATION),
        (200, 300, 301, 600),
    ),
    "So many noisy reals; 150": (
        lambda rng, size: reals(rng, size, 150, deviation=DEVIATION),
        (24, 25),
    ),
    "4 reals with noise of this deviation; 200": (
        lambda rng, deviation: reals(rng, 4, 200, deviation=deviation),
        (0.01, 0.03, 0.1, 0.3),
    ),
    "So many reals, on the root of the bowl; 1,000": (cone, (7, 8)),
    "So many reals; 1,000": (lambda rng, size: reals(rng, size, 1_000), (100, 101, 1_024, 1_025)),
}
"""By title, which ends with the evaluations: a function of a generator and a setting, and those."""


def problem(title, setting, seed):
    return SWEEPS[title][0](np.random.default_rng([seed, 0]), setting)


def sweeps(bench):
    def cell(title, setting):
        suite = bench.fitted(Suite(title, [partial(problem, title, setting)], [1], 9))
        median, deviations = resampled(bench.scores("Default", suite)[1], np.median)
        return f"{setting}: {figure(median, deviations.std())}"

    def row(title):
        return title, "; ".join(cell(title, setting) for setting in SWEEPS[title][1])

    titles = list(SWEEPS)[: 2 if bench.quick else None]
    table("Borders", ["Problem; evaluations", "Median error"], map(row, titles))


if __name__ == "__main__":
    main(__doc__, sweeps)
