"""How time and memory grow with the population, the genes and the length of a run."""

import json
import multiprocessing
import resource
import statistics
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from benchmarks.speed import Case, classic
from operators import Binary, Real
from pipeline import Algorithm, Problem, Stop, run_ga_sync
from pipeline.analysis import read_log


def run(name, population, genes, bits, generations, **options):
    space = Binary(genes) if bits else Real(-5.12, 5.12, genes)
    problem = Problem(Case(population, genes, bits, 0).cost, space, maximize=False, vectorized=True)
    algorithm = classic(population, bits)
    if name == "default":
        algorithm = replace(Algorithm.default(space), population=population)
    return run_ga_sync(problem, algorithm, stop=Stop(generations=generations), seed=1, **options)


def cost(*case):
    """Seconds a generation, and the peak of allocated bytes."""
    seconds = min(run(*case, 20).seconds for _ in range(3)) / 20
    tracemalloc.start()
    # Leaves out the block that a run allocates, and never touches, at its start.
    run(*case, 20, on_generation=lambda at: at.generation or tracemalloc.reset_peak())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth():
    print("| Algorithm | From | Population × 10: time, memory | Genes × 10: time, memory |")
    print("|---|---|---|---|")
    for name in ("classic", "default"):
        for population, genes, bits in ((100, 10, False), (300, 100, False), (300, 300, True)):
            base = cost(name, population, genes, bits)
            larger = (
                cost(name, 10 * population, genes, bits),
                cost(name, population, 10 * genes, bits),
            )
            cells = [f"{time / base[0]:.1f}×, {peak / base[1]:.1f}×" for time, peak in larger]
            print(
                f"| {name} | {Case(population, genes, bits, 0)} | {' | '.join(cells)} |", flush=True
            )


def megabytes():
    """This process's peak. On Linux ru_maxrss would include its parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def largest(name):
    run(name, 10_000, 1_000, False, 6)
    return f"| Peak memory, 10,000 × 1,000 reals, {name} | {megabytes():.0f} MB |"


def longest():
    peaks = {}

    def note(progress):
        if progress.generation in (50_000, 100_000):
            peaks[progress.generation] = megabytes()

    run("classic", 20, 10, False, 100_000, on_generation=note)
    each = (peaks[100_000] - peaks[50_000]) * 1e6 / 50_000
    return f"| Memory growth from generation 50,000 to 100,000 | {each:.0f} bytes a generation |"


def cheap_default():
    functions = {
        "sphere": lambda x: x @ x,
        "Rastrigin": Case(0, 10, False, 0).cost,
        "Rosenbrock": lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
    }
    for name, fitness in functions.items():
        problem = Problem(fitness, Real(-5.12, 5.12, 10), maximize=False)
        seconds = statistics.median(run_ga_sync(problem, seed=seed).seconds for seed in range(7))
        print(f"| Default, 20,000 evaluations of {name} in dimension 10 | {seconds:.2f} s |")


def reading(folder):
    run("classic", 10, 5, False, 1, log=folder / "one")
    start, _, event, _ = (folder / "one").read_text().splitlines()
    event = json.loads(event)
    for count in (100_000, 1_000_000):
        with (folder / "many").open("w") as file:
            print(start, file=file)
            for generation in range(count):
                print(json.dumps(event | {"generation": generation}), file=file)
        started = perf_counter()
        read_log(folder / "many")
        print(f"| `read_log`, {count:,} generations | {perf_counter() - started:.1f} s |")


def main():
    growth()
    print("\n| Measure | Figure |\n|---|---|")
    cheap_default()
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        for job in ((largest, "classic"), (largest, "default"), (longest,)):
            print(fresh.submit(*job).result(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        reading(Path(folder))


if __name__ == "__main__":
    main()
