"""The true value of the solution that a search returns for a noisy function."""

import numpy as np

from benchmarks.harness import ours
from benchmarks.harness.bench import Suite, main
from benchmarks.harness.meter import Meter
from benchmarks.harness.tables import table
from benchmarks.problems.noise import PROBLEMS, zeros
from operators import Binary, Permutation, Subset

SEEDS = {100: 9, 1_000: 7, 10_000: 3}
POPULATIONS = {100: [20], 1_000: [20, 50], 10_000: [100]}


def suite(name, budget):
    """The default plans by its budget, so each budget is a run."""
    problem = PROBLEMS[name]
    space, searches, slow = problem(1).space, ["noisy=False"], {}
    if not isinstance(space, Permutation | Subset):
        is_binary = isinstance(space, Binary)
        searches += ["UMDA"] if is_binary else [f"CMA-ES, {n}" for n in POPULATIONS[budget]]
        if budget == 100:
            slow = {"TPE": (100, 5)} if is_binary else {"TPE": (100, 9)}
    return Suite(name, [problem], [budget], SEEDS[budget], searches[budget > 1_000 :], slow)


def answers(bench):
    for budget in list(SEEDS)[: 1 if bench.quick else None]:
        suites = [suite(name, budget) for name in PROBLEMS]
        suites = [each for each in suites if each.searches]
        bench.compare(f"After {budget:,} evaluations: median", suites, average=np.median)


def honesty(bench):
    errors, stated, runs = [], [], 2 if bench.quick else 200
    for seed in range(runs):
        meter = Meter(zeros(seed), 100, seed)
        result = ours.search(meter, seed)
        errors.append(result.best_fitness - meter.task.costs(meter.answer[None]).item())
        stated.append(result.standard_error)
    rows = [
        (
            "Mean error of `best_fitness`",
            f"{np.mean(errors):+.2f} ± {np.std(errors) / runs**0.5:.2f}",
        ),
        ("Root mean square of that error", f"{np.sqrt(np.mean(np.square(errors))):.2f}"),
        ("Root mean square of `standard_error`", f"{np.sqrt(np.mean(np.square(stated))):.2f}"),
    ]
    table(
        f"The reported fitness, in {runs} runs of 100 on the 60 bits", ["Measure", "Figure"], rows
    )


if __name__ == "__main__":
    main(__doc__, answers, honesty)
