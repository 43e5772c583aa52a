"""What a checkpoint with its journal costs, and what it saves when a run is killed."""

import argparse
import multiprocessing
import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.speed import Case, classic
from operators import Real
from pipeline import Problem, Stop, run_ga_sync

rastrigin = Case(0, 10, False, 0).cost
SPACE = Real(-5.12, 5.12, 10)


def millisecond(x):
    until = time.perf_counter() + 0.001
    while time.perf_counter() < until:
        pass
    return rastrigin(x)


def overhead(folder, turns):
    """With classic operators, since a default's own time would hide the journal's."""
    problem, ratios = Problem(millisecond, SPACE, maximize=False), []
    for turn in range(turns):
        seconds = []
        for checkpoint in (None, folder / f"overhead-{turn}"):
            started, stop = time.perf_counter(), Stop(evaluations=2_000)
            run_ga_sync(problem, classic(30, False), stop=stop, seed=turn, checkpoint=checkpoint)
            seconds.append(time.perf_counter() - started)
        ratios.append(seconds[1] / seconds[0] - 1)
    print(f"| A checkpoint's cost on a function of 1 ms | {statistics.median(ratios):.1%} |")


def job(folder, budget):
    def fitness(x):
        with (folder / "calls").open("ab") as calls:
            calls.write(b".")
        time.sleep(0.002)
        return rastrigin(x)

    options = {"stop": Stop(evaluations=budget), "seed": 1, "checkpoint": folder / "run"}
    return run_ga_sync(Problem(fitness, SPACE, maximize=False), resume=True, **options)


def kills(folder, count):
    """Each start is killed a random time after its first call."""
    draws, calls, budget = random.Random(0), folder / "calls", 15 * count
    calls.touch()
    options = {"stop": Stop(evaluations=budget), "seed": 1}
    # First, so that every fork finds the default's libraries imported.
    whole = run_ga_sync(Problem(rastrigin, SPACE, maximize=False), **options)
    for _ in range(count):
        before = calls.stat().st_size
        process = multiprocessing.get_context("fork").Process(target=job, args=(folder, budget))
        process.start()
        while calls.stat().st_size == before and process.is_alive():
            time.sleep(0.001)
        time.sleep(draws.uniform(0, 0.05))
        process.kill()
        process.join()
        assert process.exitcode < 0, "the run ended before it could be killed"
    resumed = job(folder, budget)
    same = resumed.trials == whole.trials and resumed.history == whole.history
    print(f"| Calls repeated after {count} kills | {calls.stat().st_size - budget} |")
    print(f"| Trials and history equal those of a run never killed | {'yes' if same else 'no'} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one turn, and 10 kills")
    quick = parser.parse_args().quick
    print("| Measure | Figure |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        overhead(Path(folder), 1 if quick else 7)
        kills(Path(folder), 10 if quick else 200)


if __name__ == "__main__":
    main()
