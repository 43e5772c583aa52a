"""Schedules, assignments, graphs, subsets and bits."""

from functools import partial

from benchmarks.harness.bench import Suite, main
from benchmarks.problems import discrete as problems

GENETIC = "assisted=None", "Annealer", "pymoo", "DEAP", "PyGAD"


def families(bench):
    """The annealer and the default both cool over their budget, so each budget is a run."""
    suites = [
        Suite(
            family.__name__.replace("_", " ").capitalize(), [family], [budget], seeds, ["Annealer"]
        )
        for family in problems.FAMILIES
        for budget, seeds in ((1_000, 12), (20_000, 6))
    ]
    bench.compare("Families: mean cost", suites)


def pbo(bench):
    functions = [partial(problems.pbo, number) for number in problems.PBO_FUNCTIONS]
    suites = [Suite("PBO", functions, [20_000], 3, GENETIC)]
    bench.compare("PBO: share of runs that found the optimum", suites, higher_is_better=True)


def others(bench):
    suites = [
        Suite(problem.__name__.capitalize(), [problem], [budget], seeds, ["assisted=None", "pymoo"])
        for problem in (problems.knapsack, problems.traps)
        for budget, seeds in ((500, 15), (20_000, 5))
    ]
    bench.compare("A constraint, and deception: mean cost", suites)


if __name__ == "__main__":
    main(__doc__, families, pbo, others)
