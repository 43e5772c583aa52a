"""How well real workers are used, and what an executor costs."""

import argparse
import os
import signal
import threading
import time

import numpy as np
from distributed import Client, LocalCluster, SubprocessCluster

from benchmarks.speed import Case, classic
from operators import Real
from pipeline import Evaluation, Problem, Score, Stop, run_ga_sync

rastrigin = Case(0, 10, False, 0).cost
REALS = Real(-5.12, 5.12, 10)
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}


def busy(seconds, capacity=None, **settings):
    """The time that calls slept within the first `seconds`, over all that the workers had."""

    def fitness(x):
        started, wait = time.time(), np.random.default_rng().lognormal(np.log(0.5), 1)
        # Cut short only after the measured time, so that the run does not wait for its stragglers.
        time.sleep(max(min(wait, ends - started), 0))
        return Score(float(x @ x), extras={"slept": max(min(time.time(), ends) - started, 0)})

    ends = time.time() + seconds
    problem, stop = Problem(fitness, REALS, maximize=False), Stop(seconds=seconds)
    result = run_ga_sync(problem, stop=stop, seed=1, evaluation=Evaluation(**settings))
    slept = sum(trial.extras["slept"] for trial in result.trials)
    return slept / (capacity() if capacity else settings["workers"] * seconds)


def busy_on_dask(seconds, workers):
    """A scheduler, and four processes of 16 threads. A third of the way one is killed."""
    local = LOCAL | {"dashboard_address": "127.0.0.1:0"}
    with (
        SubprocessCluster(n_workers=4, threads_per_worker=16, **local) as cluster,
        Client(cluster) as client,
    ):
        client.wait_for_workers(4)
        victim = min(client.run(os.getpid).values())
        threads, done = [], threading.Event()

        def watch():
            started, killed = time.monotonic(), False
            while time.monotonic() < started + seconds and not done.wait(0.2):
                threads.append(sum(client.nthreads().values()))
                if not killed and time.monotonic() > started + seconds / 3:
                    # Its nanny starts a new process, which joins as another worker.
                    os.kill(victim, signal.SIGKILL)
                    killed = True

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            options = {"workers": workers, "executor": client, "barrier": False}
            return busy(seconds, lambda: np.mean(threads) * seconds, **options)
        finally:
            done.set()
            watcher.join()


def seconds_of(fitness, evaluations, **settings):
    problem, stop = Problem(fitness, REALS, maximize=False), Stop(evaluations=evaluations)
    started = time.perf_counter()
    run_ga_sync(problem, classic(17, False), stop=stop, seed=1, evaluation=Evaluation(**settings))
    return time.perf_counter() - started


def pure_python(x):
    until = time.thread_time() + 0.02
    while time.thread_time() < until:
        sum(range(1_000))
    return rastrigin(x)


def executors(count):
    one = seconds_of(pure_python, count)
    two = seconds_of(pure_python, count, workers=2, executor="process")
    print(f"| Two processes against one worker, 20 ms of Python | {one / two:.2f}× |", flush=True)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        for name, executor in (("processes", "process"), ("Dask", client)):
            short, long = (
                seconds_of(sum, n, workers=2, executor=executor) for n in (50, 50 + count)
            )
            print(f"| Overhead an evaluation, {name} | {(long - short) / count * 1e3:.1f} ms |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 s a case instead of a minute")
    quick = parser.parse_args().quick
    seconds = 10 if quick else 60
    print("| Measure | Figure |\n|---|---|")
    for workers, barrier in ((64, True), (64, False), (256, False)):
        share, kind = busy(seconds, workers=workers, barrier=barrier), "with a" if barrier else "no"
        print(f"| {workers} threads busy, {kind} barrier | {share:.0%} |", flush=True)
    for workers in (64, 80):
        share = busy_on_dask(seconds, workers)
        print(f"| 64 threads of Dask busy, no barrier, workers={workers} | {share:.0%} |")
    executors(100 if quick else 800)


if __name__ == "__main__":
    main()
