"""Real and whole numbers, from 25 evaluations to 20,000."""

from functools import partial

import numpy as np

from benchmarks.harness.bench import Suite, main
from benchmarks.harness.tables import table
from benchmarks.problems.numbers import G_PROBLEMS, bbob, g_problem, least_squares_of, mixint

FRUGAL = "assisted=None", "lq-CMA-ES", "COBYQA"
GENETIC = "assisted=None", "CMA-ES", "SciPy DE", "pymoo", "DEAP", "PyGAD"


def functions(suite, dimension, numbers=range(1, 25)):
    return [partial(suite, dimension, number) for number in numbers]


def few(bench):
    samplers = {"TPE": (100, 2), "GP": (50, 2)}
    suites = [
        Suite("BBOB, 5", functions(bbob, 5), (25, 50, 100, 200), 3, FRUGAL, samplers),
        Suite("BBOB, 10", functions(bbob, 10), (50, 200, 500), 2, FRUGAL),
        Suite(
            "G problems",
            [partial(g_problem, n) for n in G_PROBLEMS],
            (100, 200, 1_000),
            2,
            ["COBYQA"],
        ),
    ]
    bench.compare("Reals: share of targets", suites, higher_is_better=True)


def whole(bench):
    samplers = {"TPE": (100, 2), "GP": (25, 2)}
    suites = [
        Suite("5 variables", functions(mixint, 5), (25, 50, 100, 200), 3, ["CMA-ES"], samplers),
        Suite("10 variables", functions(mixint, 10), (200, 1_000, 5_000), 2, ["CMA-ES"]),
    ]
    bench.compare("bbob-mixint: share of targets", suites, higher_is_better=True)


def long(bench):
    suites = [
        Suite("All 24", functions(bbob, 10), (500, 2_000, 5_000, 20_000), 3, GENETIC),
        Suite("Multimodal, 15–24", functions(bbob, 10, range(15, 25)), [20_000], 3, GENETIC),
    ]
    bench.compare("BBOB in 10 variables: share of targets", suites, higher_is_better=True)


def many_genes(bench):
    searches, budgets = ["assisted.descent=False", "L-BFGS-B", "CMA-ES"], (2, 5, 10, 25)
    suites = [
        Suite(f"{fewest} to {most} genes", least_squares_of(fewest, most), budgets, seeds, searches)
        for fewest, most, seeds in ((25, 60, 4), (64, 120, 2))
    ]
    bench.compare("Least squares: share of targets", suites, higher_is_better=True)

    def row(suite):
        runs = (bench.run("Default", each, suite.budgets[-1], 1) for each in suite.problems)
        milliseconds = [1e3 * seconds for _, _, seconds in runs]
        return suite.name, f"{np.median(milliseconds):.1f}", f"{max(milliseconds):.1f}"

    header = ["Problems", "Median", "Most"]
    table("The default's own ms an evaluation", header, map(row, map(bench.fitted, suites)))


if __name__ == "__main__":
    main(__doc__, few, whole, long, many_genes)
