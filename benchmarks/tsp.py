"""Gaps to the proven optima of TSPLIB instances, compile time, and memory with 20,000 cities."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean
from time import perf_counter, process_time

import numpy as np

from pipeline import Algorithm, Stop, run_ga_sync
from pipeline.problems import load_tsp, tsp_from_coordinates

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("compile", "memory", "default", "unassisted", "pymoo")
PEER_INSTANCES = ("berlin52", "kroA100", "pcb442")
PEER_SECONDS = 20
LIMITS = ((175, 5), (442, 20), (1002, 60), (np.inf, 120))
"""The seconds allowed up to each number of cities."""


@dataclass(frozen=True)
class Trial:
    length: float
    seconds: float
    cpu_seconds: float
    evaluations: int
    near: float | None
    """The seconds until the best was within 1% of the optimum."""


def ours(problem, optimum, seconds, seed, assisted):
    algorithm = Algorithm.default(problem.space)
    if not assisted:
        algorithm = replace(algorithm, assisted=None)
    near, started = [], process_time()

    def watch(progress):
        if not near and progress.best <= 1.01 * optimum:
            near.append(progress.seconds)

    stop = Stop(seconds=seconds, target=optimum)
    result = run_ga_sync(problem, algorithm, stop=stop, seed=seed, on_generation=watch)
    return Trial(
        problem.fitness(result.best),
        result.seconds,
        process_time() - started,
        result.evaluations,
        min(near, default=None),
    )


def peer(problem, optimum, seconds, seed):
    """pymoo's GA with the operators that its manual gives for tours, on our fitness function."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling

    class Salesman(ElementwiseProblem):
        def _evaluate(self, tour, out, *args, **kwargs):
            out["F"] = problem.fitness(tour)

    size = problem.space.size
    search = GA(
        pop_size=20,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
        eliminate_duplicates=True,
    )
    search.setup(Salesman(n_var=size, xl=0, xu=size - 1, vtype=int), seed=seed)
    started, cpu_started, length, near = perf_counter(), process_time(), np.inf, None
    # It gets its seconds as CPU time, so that a busy machine cannot count against it.
    while process_time() - cpu_started < seconds and length > optimum:
        search.next()
        length = float(search.opt[0].F[0])
        if near is None and length <= 1.01 * optimum:
            near = perf_counter() - started
    spent = perf_counter() - started, process_time() - cpu_started
    return Trial(length, *spent, search.evaluator.n_eval, near)


def table(part, folder, optima, options):
    print(f"\n### {part}\n")
    print(
        "| Instance | Limit (s) | Mean gap | Worst gap | Optimal | Seconds | CPU seconds "
        "| Seconds to 1% | Evaluations |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    for name in options.instances or (PEER_INSTANCES if part == "pymoo" else optima):
        problem, optimum = load_tsp(folder / f"{name}.tsp"), optima[name]
        limit = next(seconds for size, seconds in LIMITS if problem.space.size <= size)
        limit = options.seconds or (PEER_SECONDS if part == "pymoo" else limit)
        trials = [
            peer(problem, optimum, limit, seed)
            if part == "pymoo"
            else ours(problem, optimum, limit, seed, assisted=part == "default")
            for seed in range(1, options.seeds + 1)
        ]
        gaps = [trial.length / optimum - 1 for trial in trials]
        nears = [trial.near for trial in trials]
        print(
            f"| {name} | {limit:g} | {mean(gaps):.3%} | {max(gaps):.3%} "
            f"| {gaps.count(0)}/{len(gaps)} | {mean(t.seconds for t in trials):.2f} "
            f"| {mean(t.cpu_seconds for t in trials):.2f} "
            f"| {'–' if None in nears else f'{mean(nears):.2f}'} "
            f"| {mean(t.evaluations for t in trials):,.0f} |"
        )


def in_child(call, **environment):
    """Run one of this module's functions in a new process, which prints its own row."""
    code = f"from benchmarks.tsp import *; {call}"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, check=True)


def first_call(label):
    started, cpu_started = perf_counter(), process_time()
    tsp_from_coordinates(np.random.default_rng(1).random((10, 2)))
    print(f"| {label} | {perf_counter() - started:.1f} | {process_time() - cpu_started:.1f} |")


def large_run(cities, seconds):
    problem = tsp_from_coordinates(np.random.default_rng(1).random((cities, 2)))
    result = run_ga_sync(problem, stop=Stop(seconds=seconds), seed=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    print(
        f"| {cities:,} | {seconds:g} | {result.seconds:.1f} | {result.best_fitness:.2f} "
        f"| {megabytes:.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=ROOT.parent / "shared" / "tsplib",
        help="holds NAME.tsp files and optima.txt, whose lines are 'NAME : LENGTH'",
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--instances", nargs="+", help="by default all in optima.txt")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, help="one limit for every run")
    parser.add_argument("--quick", action="store_true", help="a smoke run, without compiling anew")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    if options.quick:
        options.seeds, options.seconds = 1, 1
        options.instances = options.instances or ["berlin52"]
        options.parts = [part for part in options.parts if part != "compile"]

    if "compile" in options.parts:
        print("\n### compile\n\n| First call | Seconds | CPU seconds |\n|---|--:|--:|")
        with tempfile.TemporaryDirectory() as cache:
            for label in ("After installing", "In a later process"):
                in_child(f"first_call({label!r})", NUMBA_CACHE_DIR=cache)
    if "memory" in options.parts:
        print("\n### memory\n\n| Random cities | Limit (s) | Seconds | Length | Peak MB |")
        print("|--:|--:|--:|--:|--:|")
        in_child(f"large_run(20_000, {options.seconds or 60})")

    tables = [part for part in options.parts if part in PARTS[2:]]
    listing = options.folder / "optima.txt"
    if tables and not listing.exists():
        print(f"\nSkipping the TSPLIB instances: there is no {listing}")
    elif tables:
        pairs = (line.split(":") for line in listing.read_text().splitlines() if line.strip())
        optima = {name.strip(): int(length) for name, length in pairs}
        if unknown := set(options.instances or ()) - optima.keys():
            parser.error(f"{listing} has no optimum for {', '.join(sorted(unknown))}")
        for part in tables:
            table(part, options.folder, optima, options)


if __name__ == "__main__":
    main()
