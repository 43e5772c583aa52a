"""What more workers buy at equal wall time, with and without a barrier, in simulated time.

An evaluation takes a log-normal time with median 0.5 s and sigma 1, and the search itself none.
"""

import heapq
import time
from functools import partial

import numpy as np

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
from benchmarks.peers.samplers import study_of, suggested
from benchmarks.problems import discrete
from benchmarks.problems.numbers import bbob, mixint
from operators import Real
from pipeline import Algorithm, Evaluation, Problem, Search, Stop, run_ga_sync
from pipeline._settings.defaults import batch_for

MEAN_SECONDS = 0.5 * np.exp(0.5)
SUITES = {
    "BBOB": [partial(bbob, 10, number) for number in range(1, 25, 3)],
    "bbob-mixint": [partial(mixint, 10, number) for number in range(2, 25, 3)],
    "Discrete": discrete.FAMILIES[::2],
}


def durations(seed):
    return partial(np.random.default_rng(seed).lognormal, np.log(0.5), 1)


def cost_of(task, solution):
    return task.costs(task.space.encode(solution)[None]).item()


def simulate(ask, tell, workers, seconds, seed):
    """The lowest cost that has returned when the time is up. `ask` gives a handle and its cost."""
    draw, best = durations(seed), np.inf
    running = [(draw(), turn, *ask()) for turn in range(workers)]
    heapq.heapify(running)
    while running[0][0] <= seconds:
        now, turn, handle, cost = heapq.heappop(running)
        tell(handle, cost)
        best = min(best, cost)
        heapq.heappush(running, (now + draw(), turn, *ask()))
    return best


def no_barrier(workers, task, seconds, seed):
    """A `Search` is the engine without a barrier, with the caller as its workers."""
    batch = batch_for(Evaluation(workers=workers, barrier=False))
    algorithm = Algorithm.default(task.space, batch=batch)
    with Search(task.space, algorithm, maximize=False, seed=seed) as search:

        def ask():
            [trial] = search.ask(1)
            return trial, cost_of(task, trial.solution)

        return simulate(ask, search.tell, workers, seconds, seed)


def barrier(workers, batch, task, seconds, seed):
    """It may keep the whole of the generation in which its time runs out."""
    draw, now = durations(seed), 0.0

    def wait(progress):
        nonlocal now
        free = [now] * workers
        for _ in range(progress.canonical_evaluations + progress.assisted_evaluations):
            heapq.heappush(free, heapq.heappop(free) + draw())
        now = max(free)
        return bool(now > seconds)

    problem = Problem(partial(cost_of, task), task.space, maximize=False)
    algorithm = Algorithm.default(task.space, batch=batch)
    return run_ga_sync(problem, algorithm, seed=seed, on_generation=wait).best_fitness


def tpe(workers, task, seconds, seed):
    """As with `n_jobs`: one study, whose sampler is told of the trials that are running."""
    study = study_of("TPESampler", seed=seed, constant_liar=True)

    def ask():
        trial = study.ask()
        return trial, task.costs(suggested(trial, task.space)[None]).item()

    return simulate(ask, study.tell, workers, seconds, seed)


SEARCHES = {
    "16": partial(no_barrier, 16),
    "64": partial(no_barrier, 64),
    "256": partial(no_barrier, 256),
    "64, barrier": partial(barrier, 64, None),
    "64, barrier, batch=64": partial(barrier, 64, 64),
    "TPE, 64": partial(tpe, 64),
}
PAIRS = [("64", "16"), ("256", "64"), *(("64", other) for other in list(SEARCHES)[3:])]
TPE_GENES = 10
"""TPE's time grows with the parameters, so it is run on no larger problems than this."""


def outcomes(bench):
    seconds, count = (0.2, 1) if bench.quick else (10, None)

    def costs(task, seed):
        entered = [name for name in SEARCHES if "TPE" not in name or task.space.size <= TPE_GENES]
        return {name: SEARCHES[name](task, seconds, seed) for name in entered}

    def row(suite):
        runs = [costs(problem(1), seed) for seed, problem in enumerate(SUITES[suite][:count])]
        gaps = [np.array([run[b] - run[a] for run in runs if b in run]) for a, b in PAIRS]
        return suite, *(
            f"{sum(g > 1e-8)}–{sum(g < -1e-8)} of {len(g)}" if len(g) else "" for g in gaps
        )

    header = ["Suite", *(f"{one} against {other}" for one, other in PAIRS)]
    table("Wins–losses at equal wall time", header, map(row, list(SUITES)[:count]))


def saturation(bench):
    """The engine's own time an evaluation bounds how many workers it can keep busy."""

    async def fitness(x):
        return x @ x

    def row(workers):
        evaluation, stop = Evaluation(workers=workers, barrier=False), Stop(evaluations=5 * workers)
        started = time.process_time()
        run_ga_sync(Problem(fitness, Real(-5, 5, 10)), stop=stop, evaluation=evaluation, seed=1)
        each = (time.process_time() - started) / stop.evaluations
        return (
            f"{workers:,}",
            f"{each * 1e3:.2f} ms",
            f"{min(MEAN_SECONDS / each / workers, 1):.0%}",
        )

    header = ["Workers", "Engine's time an evaluation", "Busy at most"]
    table("Saturation", header, map(row, [20] if bench.quick else [1_000, 3_000, 10_000]))


if __name__ == "__main__":
    main(__doc__, outcomes, saturation)
