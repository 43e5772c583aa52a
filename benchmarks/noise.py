"""The true value of the solution that is returned for a noisy function, beside the peers'."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.noise_peers import cma_mean, tpe, umda
from benchmarks.noise_problems import CASES, case_of
from operators import Binary, Permutation, Subset
from pipeline import Problem, Stop, run_ga_sync

SEEDS = {100: 5, 1_000: 5, 10_000: 3}
POPULATIONS = {1_000: (20, 50), 10_000: (100,)}


def ours(case, budget, seed, noisy=True):
    problem = Problem(case.noisy(seed), case.space, maximize=False, vectorized=True, noisy=noisy)
    return run_ga_sync(problem, stop=Stop(evaluations=budget), seed=seed)


def true_value(search, case, budget, seed):
    genes = search(case.space, case.noisy(seed), budget, seed)
    return case.truth(case.space.columns(genes[None]))[0]


def peers(space, budget):
    """By name, functions of a case, a budget and a seed that give a true value."""
    if isinstance(space, Permutation | Subset):
        return {"`noisy=False`": lambda case, *run: case.value(ours(case, *run, noisy=False).best)}
    if budget == 100:
        searches = {"TPE": tpe}
    elif isinstance(space, Binary):
        searches = {f"UMDA, {n} generations": partial(umda, generations=n) for n in (25, 50)}
    else:
        searches = {f"CMA-ES, {n}": partial(cma_mean, population=n) for n in POPULATIONS[budget]}
    return {name: partial(true_value, search) for name, search in searches.items()}


def table(budget, seeds, names):
    print(f"\n**{budget:,} evaluations, {seeds} seeds**\n")
    print("| Problem | `noisy=True` | Peer | Which |\n|---|---|---|---|")
    for name in names:
        cases = [case_of(name, seed) for seed in range(seeds)]
        if budget > 1_000 and isinstance(cases[0].space, Permutation | Subset):
            continue
        runs = [(case, ours(case, budget, seed)) for seed, case in enumerate(cases)]
        medians = {
            peer: np.median([search(case, budget, seed) for seed, case in enumerate(cases)])
            for peer, search in peers(cases[0].space, budget).items()
        }
        own, peer = (
            np.median([case.value(run.best) for case, run in runs]),
            min(medians, key=medians.get),
        )
        print(f"| {name} | {own:.3g} | {medians[peer]:.3g} | {peer} |", flush=True)


def honesty(runs, name="Zeros among 60 bits, sd 3", budget=100):
    """Every run has noise of its own, which the tables' problems share within a seed."""
    cases = [case_of(name, seed) for seed in range(runs)]
    results = [ours(case, budget, seed) for seed, case in enumerate(cases)]
    errors = np.array(
        [r.best_fitness - c.value(r.best) for c, r in zip(cases, results, strict=True)]
    )
    stated = np.array([result.standard_error for result in results])
    print(f"\n**{name}: {budget} evaluations, {runs} seeds**\n")
    print(f"Mean error of best_fitness: {errors.mean():+.2f} ± {errors.std() / runs**0.5:.2f}")
    for label, values in (("that error", errors), ("standard_error", stated)):
        print(f"Root mean square of {label}: {np.sqrt(np.mean(values**2)):.2f}")


def without_noise(seeds, names, budget=200):
    print(f"\n**Without noise: {budget} evaluations, {seeds} seeds**\n")
    print("| Problem | `noisy=True` | `noisy=False` |\n|---|---|---|")
    for name in names:
        cases = [replace(case_of(name, seed), deviation=0) for seed in range(seeds)]
        medians = [
            np.median([c.value(ours(c, budget, seed, noisy).best) for seed, c in enumerate(cases)])
            for noisy in (True, False)
        ]
        print(f"| {name.split(', sd')[0]} | {medians[0]:.3g} | {medians[1]:.3g} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed of two problems")
    options = parser.parse_args()
    names = list(CASES)[::8] if options.quick else list(CASES)
    for budget in list(SEEDS)[:2] if options.quick else SEEDS:
        table(budget, 1 if options.quick else SEEDS[budget], names)
    honesty(5 if options.quick else 200)
    without_noise(1 if options.quick else 3, names[:1] if options.quick else names[4::3])


if __name__ == "__main__":
    main()
