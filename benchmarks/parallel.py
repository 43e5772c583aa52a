"""How well workers are used, and what Dask and checkpoints cost."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from distributed import Client, LocalCluster

from benchmarks.speed import Case
from operators import Binary, Integer, Mixed, Real
from pipeline import Evaluation, Problem, Stop, run_ga_sync
from pipeline._storage.checkpoint_file import CheckpointFile

rastrigin = Case(0, 10, False, 0).cost
REALS = Real(-5.12, 5.12, 10)
MIXED = Mixed({"x": Real(-5.12, 5.12, 5), "n": Integer(-5, 5, 5)})
PROBLEMS = {
    "10 reals": (rastrigin, REALS),
    "3 reals": (rastrigin, Real(-5.12, 5.12, 3)),
    "30 reals": (rastrigin, Real(-5.12, 5.12, 30)),
    "100 bits": (lambda bits: -(bits[1:] == bits[:-1]).sum(), Binary(100)),
    "mixed": (lambda values: rastrigin(np.array(values["x"] + values["n"])), MIXED),
}


def seconds(fitness, space, evaluations, **options):
    started = time.perf_counter()
    problem = Problem(fitness, space, maximize=False)
    run_ga_sync(problem, stop=Stop(evaluations=evaluations), seed=1, **options)
    return time.perf_counter() - started


def busy(name, waits):
    """The time that 16 workers were asked to wait, over all the time that they had."""
    (cost, space), asked, draws = PROBLEMS[name], [], np.random.default_rng(0)

    def fitness(solution):
        wait = draws.uniform(*waits)
        asked.append(wait)
        time.sleep(wait)
        return cost(solution)

    elapsed = seconds(fitness, space, 3_000, evaluation=Evaluation(workers=16))
    return sum(asked) / (16 * elapsed)


def pure_python(x):
    until = time.thread_time() + 0.02
    while time.thread_time() < until:
        sum(range(1_000))
    return rastrigin(x)


def saving_share(folder, size, evaluations):
    spent, save = [], CheckpointFile.save

    def timed(keeper, saved):
        started = time.perf_counter()
        save(keeper, saved)
        spent.append(time.perf_counter() - started)

    with mock.patch.object(CheckpointFile, "save", timed):
        space = Real(-5.12, 5.12, size)
        elapsed = seconds(rastrigin, space, evaluations, checkpoint=Path(folder, str(size)))
    return f"{sum(spent) / elapsed:.1%} of {elapsed:.0f} s, in {len(spent)} saves"


def main():
    print("| Measure | Figure |\n|---|---|")
    for name in PROBLEMS:
        print(f"| 16 workers busy, 20 ms, {name} | {busy(name, (0.02, 0.02)):.0%} |", flush=True)
    print(f"| 16 workers busy, 4 to 40 ms, 10 reals | {busy('10 reals', (0.004, 0.04)):.0%} |")

    one = seconds(pure_python, REALS, 800)
    two = seconds(pure_python, REALS, 800, evaluation=Evaluation(workers=2, executor="process"))
    print(f"| Two processes against one worker, 20 ms of Python | {one / two:.2f}× |", flush=True)

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for name, executor in (("processes", "process"), ("Dask", client)):
            evaluation = Evaluation(workers=2, executor=executor)
            short, long = (seconds(sum, REALS, n, evaluation=evaluation) for n in (200, 1_200))
            print(f"| Overhead per evaluation, {name}, 2 workers | {long - short:.1f} ms |")

    with tempfile.TemporaryDirectory() as folder:
        for size, evaluations in ((10, 300_000), (1_000, 60_000)):
            share = saving_share(folder, size, evaluations)
            print(f"| Saving checkpoints, {size:,} reals | {share} |")


if __name__ == "__main__":
    main()
