"""Several objectives: the share of the hypervolume."""

from functools import partial

from benchmarks.harness.bench import Suite, main
from benchmarks.problems.fronts import CLASSIC, DESIGNS, biobj, classic, design, knapsack, two_tours

BUDGETS = 200, 1_000, 5_000
GENETIC = "assisted=None", "NSGA-II", "NSGA-II, 100", "SMS-EMOA"
TPE = {"TPE": (200, 2)}


def fronts(bench):
    shifted = [partial(classic, name, count, True) for name, count in CLASSIC.items()]
    centred = [partial(classic, name, count, False) for name, count in CLASSIC.items()]
    many = [partial(classic, name, 6, True) for name in ("dtlz2", "wfg4")]
    designs = [partial(design, name) for name in DESIGNS]
    suites = [
        Suite("Designs", designs, (50, 100, 1_000), 4, GENETIC, {"TPE": (100, 4), "GP": (50, 2)}),
        Suite("Textbook", centred, BUDGETS, 2, GENETIC, TPE),
        Suite("Textbook, off centre", shifted, BUDGETS, 2, GENETIC, TPE),
        Suite("Six objectives", many, BUDGETS[:2], 3, GENETIC[:3]),
        Suite("bbob-biobj", [partial(biobj, n) for n in range(3, 56, 5)], BUDGETS, 2, GENETIC, TPE),
        Suite("Knapsack of 60", [partial(knapsack, 60)], BUDGETS, 4, GENETIC),
        Suite("Knapsack of 250", [partial(knapsack, 250)], BUDGETS, 4, GENETIC),
        Suite("Two tours", [two_tours], BUDGETS, 4, GENETIC),
    ]
    bench.compare("Share of the hypervolume", suites, higher_is_better=True)


if __name__ == "__main__":
    main(__doc__, fronts)
