"""How time and memory grow with the population, the genes and the length of a run."""

import argparse
import multiprocessing
import resource
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.speed import Case, classic
from operators import Binary, Real
from pipeline import Algorithm, Problem, Stop, run_ga_sync

SIZES = ((100, 10, False), (300, 100, False), (300, 300, True))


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
    run(*case, 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth(sizes):
    print("| Algorithm | From | Population × 10: time, memory | Genes × 10: time, memory |")
    print("|---|---|---|---|")
    for name in ("classic", "default"):
        for population, genes, bits in sizes:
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
        if progress.generation in (10_000, 20_000):
            peaks[progress.generation] = megabytes()

    run("classic", 20, 10, False, 20_000, on_generation=note)
    each = (peaks[20_000] - peaks[10_000]) * 1e6 / 10_000
    return f"| Memory growth from generation 10,000 to 20,000 | {each:.0f} bytes a generation |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the growth of small runs")
    if parser.parse_args().quick:
        return growth(SIZES[:1])
    growth(SIZES)
    print("\n| Measure | Figure |\n|---|---|")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        for job in ((largest, "classic"), (largest, "default"), (longest,)):
            print(fresh.submit(*job).result(), flush=True)


if __name__ == "__main__":
    main()
