import itertools

import pytest

from operators import Elitist, Tournament
from pipeline import Algorithm, Evaluation, Stop, run_ga_sync
from pipeline.analysis import read_log


def at_random(count):
    """For any space: a run of `count` evaluations ends before anything is bred."""
    return Algorithm(
        population=count,
        selection=Tournament(),
        crossover=lambda first, second, space, rng: (first, second),
        mutation=lambda genes, space, rng: space.sample(len(genes), rng),
        replacement=Elitist(),
        assisted=None,
    )


@pytest.fixture
def logged(tmp_path):
    """Tries so many random solutions, and gives the log's runs. The result is kept as `.result`."""
    paths = (tmp_path / f"log-{number}.jsonl" for number in itertools.count())

    def logged(problem, count, algorithm=None, seed=1, **options):
        logged.path = next(paths)
        logged.result = run_ga_sync(
            problem,
            algorithm or at_random(count),
            stop=Stop(evaluations=count, generations=None if algorithm else 1),
            evaluation=Evaluation(on_error="worst"),
            seed=seed,
            log=logged.path,
            **options,
        )
        return read_log(logged.path)

    return logged
