"""Nearly equal problems on either side of each border in the default search: the median error.

The reals are in the unit box, on a turned bowl that is ten times longer than wide, with its floor
of 0 off the centre. A discrete part adds a cost of its own.
"""

import argparse
import itertools
from dataclasses import dataclass

import numpy as np

from benchmarks.continuous import table
from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Subset
from pipeline import Problem, Stop, run_ga_sync

DEVIATION = 0.3


@dataclass
class Case:
    space: object
    error: object
    budget: int
    deviation: float = 0.0
    known: int = 0


def bowl(size, rng, grid=None):
    floor, axes = rng.uniform(0.15, 0.85, size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    floor = floor if grid is None else np.round(floor * grid) / grid
    return lambda x: float(np.square((np.asarray(x) - floor) @ axes) @ np.geomspace(1, 100, size))


def reals(rng, size, budget, **facts):
    return Case(Real(0, 1, size=size), bowl(size, rng), budget, **facts)


def cone(rng, size):
    smooth = bowl(size, rng)
    return Case(Real(0, 1, size=size), lambda x: smooth(x) ** 0.5, 1_000)


def beside(rng, part, cost, budget, size=4):
    smooth = bowl(size, rng)
    return Case(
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
        else Case(Binary(count), cost, budget)
    )


def integers(rng, size, values):
    smooth = bowl(size, rng, values - 1)
    return Case(Integer(0, values - 1, size), lambda n: smooth(n / (values - 1)), 200)


def options(rng, count):
    costs = rng.permutation(count) / count
    return beside(rng, Choice(range(count)), costs.__getitem__, 200)


def known_sum(rng, genes):
    costs = rng.random((genes, 4))
    costs -= costs.min(axis=1, keepdims=True)
    return Case(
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


def error(make, setting, seed):
    case, noise = make(np.random.default_rng([seed, 0]), setting), np.random.default_rng([seed, 1])

    def fitness(solution):
        return case.error(solution) + noise.normal(0, case.deviation)

    known = [(x, fitness(x)) for x in case.space.decode(case.space.sample(case.known, noise))]
    problem = Problem(fitness, case.space, maximize=False, noisy=case.deviation > 0)
    result = run_ga_sync(problem, stop=Stop(evaluations=case.budget), seed=seed, known=known)
    return case.error(result.best)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed of the first sweep")
    parser.add_argument("--seeds", type=int, default=9)
    parser.add_argument("--only", nargs="+", type=int, default=range(len(SWEEPS)), help="from 0")
    arguments = parser.parse_args()
    seeds, only = (1, [0]) if arguments.quick else (arguments.seeds, arguments.only)

    def row(title):
        make, settings = SWEEPS[title]
        medians = (np.median([error(make, s, seed) for seed in range(seeds)]) for s in settings)
        return title, ", ".join(f"{s}: {m:.2g}" for s, m in zip(settings, medians, strict=True))

    table("Borders", ["Problem; evaluations", "Median error"], (row([*SWEEPS][n]) for n in only))


if __name__ == "__main__":
    main()
