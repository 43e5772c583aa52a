"""What a checkpoint with its journal costs, and what it saves when a run is killed."""

import multiprocessing
import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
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


def overhead(folder, turns, budget):
    """With classic operators, since a default's own time would hide the journal's."""
    problem, ratios = Problem(millisecond, SPACE, maximize=False), []
    for turn in range(turns):
        seconds = []
        for checkpoint in (None, folder / f"overhead-{turn}"):
            started, stop = time.perf_counter(), Stop(evaluations=budget)
            run_ga_sync(problem, classic(30, False), stop=stop, seed=turn, checkpoint=checkpoint)
            seconds.append(time.perf_counter() - started)
        ratios.append(seconds[1] / seconds[0] - 1)
    spread = f"{min(ratios):.0%} to {max(ratios):.0%}"
    yield "A checkpoint's cost on a function of 1 ms", f"{statistics.median(ratios):.0%} ({spread})"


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
    draws, calls, budget = random.Random(0), folder / "calls", 15 * count + 100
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
    yield f"Calls repeated after {count} kills", calls.stat().st_size - budget
    yield "Trials and history equal those of a run never killed", "yes" if same else "no"


def journal(bench):
    turns, budget, count = (1, 100, 3) if bench.quick else (7, 2_000, 200)
    with tempfile.TemporaryDirectory() as folder:
        rows = *overhead(Path(folder), turns, budget), *kills(Path(folder), count)
    table("The journal", ["Measure", "Figure"], rows)


if __name__ == "__main__":
    main(__doc__, journal)
