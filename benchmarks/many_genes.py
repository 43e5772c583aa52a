"""Smooth functions of 25 to 120 reals, from a first guess, beside L-BFGS-B and CMA-ES.

They are the least-squares problems of Cartis and Roberts, from `optimagic`, that state a solution.
Above 60 genes, only those are taken whose residuals vanish there.
"""

import argparse
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.continuous import table
from operators import Real
from pipeline import Algorithm, Problem, Stop, run_ga_sync

BUDGETS = np.array([2, 5, 10, 25])
"""In multiples of the genes plus 1."""
REDUCTIONS = np.array([1e-1, 1e-3, 1e-5])


class Spent(Exception):
    pass


class Task:
    """A box around the guess and the solution, with a margin of 0.2 to 2 times their distance."""

    def __init__(self, problem, seed, cube):
        self._residuals = problem["noise_free_fun"]
        self.guess, solution = (
            np.array(problem[name]["params"], float) for name in ("inputs", "solution")
        )
        distances = np.abs(solution - self.guess)
        distances = np.maximum(distances, distances.max() * (1 if cube else 0.01))
        below, above = np.random.default_rng(seed).uniform(0.2, 2, (2, len(solution))) * distances
        self.low = np.minimum(self.guess, solution) - below
        self.high = np.maximum(self.guess, solution) + above
        self.first, self.least = self.cost(self.guess), self.cost(solution)
        self.budgets, self.costs, self.seconds = BUDGETS * (len(solution) + 1), [], 0.0

    def cost(self, x):
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.square(self._residuals(x)).sum(), nan=1e300))

    def __call__(self, x):
        if len(self.costs) == self.budgets[-1]:
            raise Spent
        started = time.perf_counter()
        self.costs.append(self.cost(np.array(x)))
        self.seconds += time.perf_counter() - started
        return self.costs[-1]

    def scores(self):
        best = np.minimum.accumulate(self.costs)[np.minimum(self.budgets, len(self.costs)) - 1]
        errors = (best - self.least) / (self.first - self.least)
        return (errors[:, None] <= REDUCTIONS).mean(axis=1)


def default(task, seed, **options):
    space = Real(task.low, task.high)
    algorithm = Algorithm.default(space)
    algorithm = replace(algorithm, assisted=replace(algorithm.assisted, **options))
    stop = Stop(evaluations=int(task.budgets[-1]))
    problem = Problem(task, space, maximize=False)
    run_ga_sync(problem, algorithm, stop=stop, seed=seed, initial=task.guess)


def quasi_newton(task, seed):
    """Each of its finite differences counts, and no tolerance ends it early."""
    from scipy.optimize import minimize

    bounds, options = np.column_stack([task.low, task.high]), {"ftol": 0, "gtol": 0}
    minimize(task, task.guess, method="L-BFGS-B", bounds=bounds, options=options)


def cma_es(task, seed):
    import cma

    span, options = task.high - task.low, {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
    task(task.guess)
    start = (task.guess - task.low) / span
    cma.fmin2(lambda x: task(task.low + x * span), start, 0.1, options)


SEARCHES = {
    "Default": default,
    "`assisted.descent=False`": lambda task, seed: default(task, seed, descent=False),
    "L-BFGS-B": quasi_newton,
    "CMA-ES": cma_es,
}


@cache
def problems():
    from optimagic import get_benchmark_problems

    def has_solution(problem):
        solution, guess = problem["solution"]["params"], problem["inputs"]["params"]
        stated = np.shape(solution) == np.shape(guess) and np.isfinite(solution).all()
        return stated and (len(guess) <= 60 or problem["solution"]["value"] == 0)

    return [p for p in get_benchmark_problems("cartis_roberts").values() if has_solution(p)]


def row(name, chosen, seeds, cube):
    scores, milliseconds = [], []
    for seed in seeds:
        for problem in chosen:
            task, started = Task(problem, seed, cube), time.perf_counter()
            with suppress(Spent):
                SEARCHES[name](task, seed)
            scores.append(task.scores())
            own = time.perf_counter() - started - task.seconds
            milliseconds.append(1e3 * own / len(task.costs))
    return name, *(f"{score:.2f}" for score in np.mean(scores, axis=0)), f"{max(milliseconds):.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one problem of each size")
    parser.add_argument("--searches", nargs="+", choices=SEARCHES, default=SEARCHES)
    parser.add_argument("--seeds", type=int, default=2, help="each has a box of its own")
    parser.add_argument("--cube", action="store_true", help="all margins by the longest distance")
    parser.add_argument("--most", type=int, default=120, help="genes")
    arguments = parser.parse_args()
    seeds = range(1 if arguments.quick else arguments.seeds)
    for low, high in ((25, 60), (64, 120))[: 1 + (arguments.most > 60)]:
        chosen = [p for p in problems() if low <= len(p["inputs"]["params"]) <= high]
        chosen = chosen[:1] if arguments.quick else chosen
        rows = (row(name, chosen, seeds, arguments.cube) for name in arguments.searches)
        header = ["Search", *map(str, BUDGETS), "Own ms an evaluation, at most"]
        table(f"{len(chosen)} problems of {low} to {high} genes", header, rows)


if __name__ == "__main__":
    main()
