"""Gaps to the proven optima of TSPLIB instances, compile time, and memory with 20,000 cities.

The folder of `--data` holds NAME.tsp files and optima.txt, whose lines are 'NAME : LENGTH'.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
from benchmarks.scaling import megabytes
from pipeline import Algorithm, Stop, run_ga_sync
from pipeline.problems import load_tsp, tsp_from_coordinates

SECONDS, SEEDS = 30, 3


def instances(folder):
    """A name, a problem and its optimum. A grid's is its number of cities."""
    yield "A grid of 12 × 12", tsp_from_coordinates([*np.ndindex(12, 12)]), 144
    for line in (folder / "optima.txt").read_text().splitlines() if folder else ():
        name, length = map(str.strip, line.split(":"))
        yield name, load_tsp(folder / f"{name}.tsp"), int(length)


def gaps(bench):
    def cells(problem, optimum, algorithm):
        stop = Stop(seconds=SECONDS, target=optimum + 1e-9)
        seeds = range(1, 2 if bench.quick else SEEDS + 1)
        results = [run_ga_sync(problem, algorithm, stop=stop, seed=seed) for seed in seeds]
        worst = max(result.best_fitness for result in results) / optimum - 1
        seconds = [result.seconds for result in results]
        return f"{worst:.3%}", f"{min(seconds):.2f}–{max(seconds):.2f}"

    def row(name, problem, optimum):
        default = Algorithm.default(problem.space)
        unassisted = replace(default, assisted=None)
        return name, *cells(problem, optimum, default), *cells(problem, optimum, unassisted)

    header = ["Instance", "Worst gap", "Seconds", "Worst gap, `assisted=None`", "Seconds"]
    table("Tours", header, (row(*instance) for instance in instances(bench.data)))


def first_call(label, cache):
    os.environ["NUMBA_CACHE_DIR"] = cache
    started = perf_counter()
    tsp_from_coordinates(np.random.default_rng(1).random((10, 2)))
    return label, f"{perf_counter() - started:.1f} s"


def large_run(cities, seconds):
    problem = tsp_from_coordinates(np.random.default_rng(1).random((cities, 2)))
    run_ga_sync(problem, stop=Stop(seconds=seconds), seed=1)
    return f"Peak memory, {cities:,} random cities for {seconds} s", f"{megabytes():.0f} MB"


def costs(bench):
    context = multiprocessing.get_context("spawn")
    with (
        TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh,
    ):
        labels = "The first call after installing", "The first call in a later process"
        jobs = [*((first_call, label, cache) for label in labels), (large_run, 20_000, SECONDS)]
        jobs = [(large_run, 100, 0.1)] if bench.quick else jobs
        table("Costs", ["Measure", "Figure"], (fresh.submit(*job).result() for job in jobs))


if __name__ == "__main__":
    main(__doc__, gaps, costs)
