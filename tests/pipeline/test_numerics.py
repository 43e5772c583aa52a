"""A run does not depend on how the program has set up numpy, and leaves those settings alone."""

import anyio
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from operators import Binary, Real
from operators.engine import single_threaded
from pipeline import Evaluation, Problem, Stop, run_ga, run_ga_sync


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_number_of_blas_threads_does_not_change_a_run():
    def best(threads):
        problem = Problem(lambda x: sum((x[1:] - x[:-1] ** 2) ** 2), Real(-2, 3, 100))
        with threadpool_limits(threads):
            return run_ga_sync(problem, stop=Stop(evaluations=600), seed=1).best.tolist()

    import scipy.linalg  # noqa: F401  (only a loaded library takes the limit)

    assert best(1) == best(2)


@pytest.mark.parametrize("barrier", [True, False])
def test_a_function_always_has_the_threads_that_the_program_set(barrier):
    import scipy.linalg  # noqa: F401

    seen = set()

    def fitness(x):
        seen.update(blas_threads())
        return x @ x

    with threadpool_limits(2):
        evaluation = Evaluation(workers=3, barrier=barrier)
        problem = Problem(fitness, Real(-1, 2, 4))
        run_ga_sync(problem, stop=Stop(evaluations=60), evaluation=evaluation, seed=1)
        assert seen == blas_threads() == {2}


@pytest.mark.anyio
async def test_async_workers_do_not_all_poll_while_a_model_is_at_work(monkeypatch):
    import scipy.linalg  # noqa: F401

    sleep, asleep, most = anyio.sleep, 0, 0

    async def counted(seconds):
        nonlocal asleep, most
        asleep += 1
        most = max(most, asleep)
        await sleep(seconds)
        asleep -= 1

    async def fitness(x):
        assert blas_threads() == {2}
        return x @ x

    async def run():
        evaluation = Evaluation(workers=8)
        await run_ga(
            Problem(fitness, Real(0, 1, 3)), stop=Stop(evaluations=8), evaluation=evaluation
        )

    monkeypatch.setattr(anyio, "sleep", counted)
    with threadpool_limits(2):
        async with anyio.create_task_group() as tasks:
            with single_threaded:
                tasks.start_soon(run)
                while not most:
                    await sleep(0.01)
                await sleep(0.05)
    assert most == 1


@pytest.mark.parametrize(
    ("space", "maximize", "budget"), [(Real(0, 1, 3), [True, False], 120), (Binary(20), True, 900)]
)
def test_a_program_may_tell_numpy_to_raise_on_underflow(space, maximize, budget):
    settings = set()

    def fitness(x):
        settings.add(np.geterr()["under"])
        return x @ np.arange(len(x)) if maximize is True else (x.sum(), x @ x)

    with np.errstate(all="raise"):
        problem = Problem(fitness, space, maximize=maximize)
        assert run_ga_sync(problem, stop=Stop(evaluations=budget), seed=1).evaluations == budget
    assert settings == {"raise"}
