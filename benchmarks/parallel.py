"""How well real workers are used, and what an executor costs."""

import os
import signal
import threading
import time

import numpy as np
from distributed import Client, LocalCluster, SubprocessCluster

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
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


def busy_on_dask(seconds, workers, processes):
    """A scheduler, and processes of 16 threads. A third of the way one is killed."""
    local = LOCAL | {"dashboard_address": "127.0.0.1:0"}
    with (
        SubprocessCluster(n_workers=processes, threads_per_worker=16, **local) as cluster,
        Client(cluster) as client,
    ):
        client.wait_for_workers(processes)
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
    yield f"Two processes against one worker, {count} calls of 20 ms of Python", f"{one / two:.2f}×"
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        for name, executor in (("processes", "process"), ("Dask", client)):
            short, long = (
                seconds_of(sum, n, workers=2, executor=executor) for n in (50, 50 + count)
            )
            yield f"Overhead an evaluation, {name}", f"{(long - short) / count * 1e3:.1f} ms"


def workers(bench):
    seconds, calls, processes = (0.5, 10, 2) if bench.quick else (60, 800, 4)

    def rows():
        for count, barrier in ((64, True), (64, False), (256, False)):
            share = busy(seconds, workers=count, barrier=barrier)
            yield f"{count} threads busy, {'with a' if barrier else 'no'} barrier", f"{share:.1%}"
        share = busy_on_dask(seconds, 80, processes)
        yield f"{16 * processes} threads of Dask busy, no barrier, `workers=80`", f"{share:.1%}"
        yield from executors(calls)

    table("Real workers", ["Measure", "Figure"], rows())


if __name__ == "__main__":
    main(__doc__, workers)
