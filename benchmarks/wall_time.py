"""What more workers buy at equal wall time, with and without a barrier, in simulated time.

An evaluation takes a log-normal time with median 0.5 s and sigma 1, and the search itself none.
"""

import argparse
import heapq
import time
from functools import partial

import numpy as np

from benchmarks import annealer_problems
from operators import Choice, Integer, Mixed, Real
from pipeline import Algorithm, Evaluation, Problem, Search, Stop, run_ga_sync
from pipeline._settings.defaults import batch_for

MEAN_SECONDS = 0.5 * np.exp(0.5)
FUNCTIONS = (1, 4, 7, 10, 13, 16, 19, 22)
"""Every third of BBOB's."""


def durations(seed):
    return partial(np.random.default_rng(seed).lognormal, np.log(0.5), 1)


def bbob(number):
    import ioh

    return ioh.get_problem(number, 1, 10), Real(-5, 5, size=10)


def mixed(number):
    """Four reals, four whole numbers, and two choices among five shuffled values."""
    function, rng = bbob(number)[0], np.random.default_rng(number)
    parts = [Real(-5, 5)] * 4 + [Integer(-5, 5)] * 4
    parts += [Choice(rng.permutation([-4, -2, 0, 2, 4]).tolist()) for _ in range(2)]
    space = Mixed({f"x{place}": part for place, part in enumerate(parts)})
    return (lambda named: function([*map(float, named.values())])), space


def discrete(name):
    case = getattr(annealer_problems, name)(1)
    return (lambda solution: float(case.cost(np.array([solution]))[0])), case.space


SUITES = {
    "BBOB": [partial(bbob, number) for number in FUNCTIONS],
    "Mixed": [partial(mixed, number) for number in FUNCTIONS[1::2] + FUNCTIONS[:4:2]],
    "Discrete": [
        partial(discrete, name)
        for name in ("flow_shop_20", "quadratic_assignment", "colouring", "machines", "maximum_cut")
    ],
}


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


def no_barrier(workers, cost, space, seconds, seed):
    """A `Search` is the engine without a barrier, with the caller as its workers."""
    batch = batch_for(Evaluation(workers=workers, barrier=False))
    with Search(space, Algorithm.default(space, batch=batch), maximize=False, seed=seed) as search:

        def ask():
            [trial] = search.ask(1)
            return trial, cost(trial.solution)

        return simulate(ask, search.tell, workers, seconds, seed)


def barrier(workers, batch, cost, space, seconds, seed):
    """It may keep the whole of the generation in which its time runs out."""
    draw, now = durations(seed), 0.0

    def wait(progress):
        nonlocal now
        free = [now] * workers
        for _ in range(progress.canonical_evaluations + progress.assisted_evaluations):
            heapq.heappush(free, heapq.heappop(free) + draw())
        now = max(free)
        return bool(now > seconds)

    problem, algorithm = Problem(cost, space, maximize=False), Algorithm.default(space, batch=batch)
    return run_ga_sync(problem, algorithm, seed=seed, on_generation=wait).best_fitness


def tpe(workers, cost, space, seconds, seed):
    """As with `n_jobs`: one study, whose sampler is told of the trials that are running."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, constant_liar=True))

    def suggest(trial, name, part):
        if isinstance(part, Choice):
            return trial.suggest_categorical(name, part.options)
        if isinstance(part, Integer):
            return trial.suggest_int(name, int(part.low[0]), int(part.high[0]))
        return trial.suggest_float(name, -5, 5)

    def ask():
        trial = study.ask()
        if isinstance(space, Mixed):
            return trial, cost(
                {name: suggest(trial, name, part) for name, part in space.parts.items()}
            )
        values = [suggest(trial, f"x{gene}", space) for gene in range(space.size)]
        return trial, cost(values)

    return simulate(ask, study.tell, workers, seconds, seed)


SEARCHES = {
    "16": partial(no_barrier, 16),
    "64": partial(no_barrier, 64),
    "256": partial(no_barrier, 256),
    "64, barrier": partial(barrier, 64, None),
    "64, barrier, batch=64": partial(barrier, 64, 64),
    "TPE, 64": partial(tpe, 64),
}
DUELS = [("64", "16"), ("256", "64"), *(("64", other) for other in list(SEARCHES)[3:])]
TPE_GENES = 10
"""TPE's time grows with the parameters, so it is run on no larger problems than this."""


def duels(seconds, step):
    print("| Suite | " + " | ".join(f"{one} against {other}" for one, other in DUELS) + " |")
    print("|---" * (1 + len(DUELS)) + "|")
    for suite, problems in SUITES.items():
        rows = []
        for seed, build in enumerate(problems[::step]):
            cost, space = build()
            entered = [name for name in SEARCHES if "TPE" not in name or space.size <= TPE_GENES]
            rows.append({name: SEARCHES[name](cost, space, seconds, seed) for name in entered})
        gaps = [np.array([row[b] - row[a] for row in rows if b in row]) for a, b in DUELS]
        cells = [f"{(gap > 1e-8).sum()}–{(gap < -1e-8).sum()} of {len(gap)}" for gap in gaps]
        print(f"| {suite} | {' | '.join(cells)} |", flush=True)


def saturation(counts):
    """The engine's own time an evaluation bounds how many workers it can keep busy."""
    print("\n| Workers | Engine's time an evaluation | Busy at most |\n|---|---|---|")
    for workers in counts:

        async def fitness(x):
            return x @ x

        evaluation, stop = Evaluation(workers=workers, barrier=False), Stop(evaluations=5 * workers)
        started = time.process_time()
        run_ga_sync(Problem(fitness, Real(-5, 5, 10)), stop=stop, evaluation=evaluation, seed=1)
        each = (time.process_time() - started) / stop.evaluations
        print(
            f"| {workers:,} | {each * 1e3:.2f} ms | {min(MEAN_SECONDS / each / workers, 1):.0%} |"
        )


def eight_at_a_time(step):
    """`Search` beside `run_ga`, at equal evaluations."""
    print(
        "\n| Suite | Evaluations | `Search`, asked 8 at a time, against `run_ga` |\n|---|---|---|"
    )
    for suite, problems in SUITES.items():
        gaps, budget = [], 1_000 if suite == "Discrete" else 200
        for seed, build in enumerate(problems[::step]):
            (cost, space), options = build(), {"stop": Stop(evaluations=budget), "seed": seed}
            with Search(space, maximize=False, **options) as search:
                while trials := search.ask(8):
                    for trial in trials:
                        search.tell(trial, cost(trial.solution))
            whole = run_ga_sync(Problem(cost, space, maximize=False), **options)
            gaps.append(whole.best_fitness - search.result.best_fitness)
        wins, losses = (sum(sign * gap > 1e-8 for gap in gaps) for sign in (1, -1))
        print(f"| {suite} | {budget:,} | {wins}–{losses} of {len(gaps)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a quarter of the problems, for 3 s")
    quick = parser.parse_args().quick
    duels(3 if quick else 10, 4 if quick else 1)
    saturation([1_000] if quick else [1_000, 3_000, 10_000])
    eight_at_a_time(4 if quick else 1)


if __name__ == "__main__":
    main()
