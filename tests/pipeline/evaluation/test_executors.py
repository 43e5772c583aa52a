import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import anyio
import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from pipeline import Evaluation, Stop, run_ga, run_ga_sync
from tests.support import classic, events, outcome, sphere, sphere_problem

SHORT = {"stop": Stop(evaluations=60), "seed": 1}


@pytest.fixture(scope="module")
def client():
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    # By default a LocalCluster retires a worker that is down 15 seconds after an earlier death.
    patience = {"deploy.lost-worker-timeout": "1h", "scheduler.allowed-failures": 1}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in patience.items()}),
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(params=["thread", "process", "pool", "dask"])
def executor(request):
    if request.param == "pool":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        yield request.getfixturevalue("client") if request.param == "dask" else request.param


def run(fitness, executor="process", log=None, vectorized=False, **settings):
    evaluation = Evaluation(**{"workers": 2, "executor": executor} | settings)
    problem = sphere_problem(fitness, vectorized=vectorized)
    return run_ga_sync(problem, classic(), evaluation=evaluation, log=log, **SHORT)


def expected(fitness=sphere):
    return outcome(run(fitness, "thread", workers=1, on_error="worst"))


def alive(pids):
    def running(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [pid for pid in pids if running(pid)]


def test_every_executor_gives_the_same_run(executor):
    power = 2

    async def waiting(x):
        await anyio.sleep(0)
        return (x**power).sum()

    reference = expected(lambda x: (x**2).sum())
    assert outcome(run(waiting, executor)) == reference
    assert outcome(run(lambda x: (x**power).sum(axis=1), executor, vectorized=True)) == reference


def test_the_users_executors_are_left_open(client):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for executor in (pool, client):
            assert outcome(run(sphere, executor)) == expected()
            assert executor.submit(abs, -3).result() == 3


@pytest.mark.parametrize("kind", ["thread", "async"])
def test_both_branches_share_exactly_the_workers(kind):
    active, peak = [], []

    def threaded(x):
        active.append(x)
        time.sleep(0.01)
        peak.append(len(active))
        active.pop()
        return sphere(x)

    async def concurrent(x):
        active.append(x)
        await anyio.sleep(0.002)
        peak.append(len(active))
        active.pop()
        return sphere(x)

    run(threaded if kind == "thread" else concurrent, "thread", workers=3)
    assert max(peak) == 3


def test_more_threads_than_anyios_shared_limit_run_at_once():
    barrier, evaluation = threading.Barrier(50), Evaluation(workers=50)
    problem = sphere_problem(lambda x: barrier.wait(20))
    result = run_ga_sync(
        problem, classic(population=50), stop=Stop(generations=0), evaluation=evaluation
    )
    assert result.evaluations == 50


def test_processes_get_the_function_once_may_start_programs_and_end_with_the_run(tmp_path):
    class Function:
        def __setstate__(self, state):
            with open(tmp_path / "arrivals", "a") as file:
                print(os.getpid(), file=file)

        def __getstate__(self):
            return "state"

        def __call__(self, x):
            subprocess.run(["echo", "noise on standard output"], check=True)
            return float(x @ x)

    assert outcome(run(Function())) == expected()
    pids = [int(pid) for pid in (tmp_path / "arrivals").read_text().split()]
    assert (len(pids), alive(pids)) == (2, [])


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        run(lambda x: lock.locked())


def test_an_exception_keeps_its_type_traceback_and_solution(executor):
    class Awkward(Exception):
        def __init__(self, code, place):
            super().__init__(f"code {code} in {place}")
            self.lock = threading.Lock()

    def simulate(x):
        raise Awkward(7, "the solver")

    with pytest.raises(
        Awkward, match="code 7 in the solver\nwhile evaluating the solution"
    ) as caught:
        run(simulate, executor)
    assert "in simulate" in str(caught.getrepr(style="native"))


@pytest.mark.parametrize("vectorized", [False, True])
def test_failures_rank_last_and_are_logged_alike_on_every_executor(executor, vectorized):
    def picky(x):
        if (x[..., 0] > 2).any():
            raise OSError("diverged")
        return (x**2).sum(axis=-1)

    log = io.StringIO()
    result = run(picky, executor, log, vectorized, on_error="worst")
    failed = [event for event in events(log.getvalue()) if event["event"] == "evaluation_failed"]
    assert outcome(result) == expected(picky)
    assert len(failed) == result.failures > 0
    assert all(e["solution"][0] > 2 and e["error"] == "OSError: diverged" for e in failed)


def test_retries_are_counted_apart():
    tries = {}

    def flaky(x):
        tries[x.tobytes()] = tries.get(x.tobytes(), 0) + 1
        if tries[x.tobytes()] % 3:
            raise ConnectionError
        return sphere(x)

    result = run(flaky, "thread", workers=1, retries=2)
    assert (outcome(result), result.retries, sum(tries.values())) == (expected(), 120, 180)
    with pytest.raises(ConnectionError):
        run(flaky, "thread", workers=1, retries=1)


@pytest.mark.parametrize("good_calls", [0, 30])
def test_a_run_in_which_everything_fails_stops_with_the_cause(good_calls):
    calls = []

    def expiring(x):
        calls.append(x)
        if len(calls) > good_calls:
            raise PermissionError("licence expired")
        return sphere(x)

    with pytest.raises(PermissionError, match=r"(?s)licence expired.*evaluations all failed"):
        run_ga_sync(sphere_problem(expiring), evaluation=Evaluation(on_error="worst"), seed=1)
    assert len(calls) < 400


@pytest.mark.anyio
async def test_a_timeout_cancels_an_async_call():
    async def stuck(x):
        await anyio.sleep(60 if x[0] > 3 else 0)
        return sphere(x)

    problem, settings = sphere_problem(stuck), {"timeout": 0.2, "workers": 8}
    result = await run_ga(
        problem, evaluation=Evaluation(**settings, on_error="worst"), initial=[4] * 4, **SHORT
    )
    assert result.failures > 0
    with pytest.raises(TimeoutError, match=r"timeout=0\.2"):
        await run_ga(problem, evaluation=Evaluation(**settings), initial=[4] * 4, **SHORT)


def test_a_timeout_ends_a_stuck_process_and_the_program_it_started(tmp_path):
    def stuck(x):
        if x[0] == 5:
            child = subprocess.Popen(["sleep", "60"])
            (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
            child.wait()
        return float(x @ x)

    evaluation = Evaluation(executor="process", timeout=1, on_error="worst")
    result = run_ga_sync(
        sphere_problem(stuck), evaluation=evaluation, initial=[5] * 4, stop=Stop(generations=0)
    )
    assert result.failures == 1
    assert not alive(map(int, (tmp_path / "pids").read_text().split()))


def test_a_timeout_is_refused_where_a_call_cannot_be_stopped(client):
    with pytest.raises(ValueError, match="timeout cannot stop a call on a Client"):
        Evaluation(executor=client, timeout=1)


@pytest.mark.parametrize("executor", ["process", "dask"], indirect=True)
def test_a_killed_worker_costs_only_its_evaluation(executor, tmp_path):
    def dies_once(x):
        if x[0] > 0 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return float(x @ x)

    assert outcome(run(dies_once, executor)) == expected()
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize("executor", ["process", "dask"], indirect=True)
def test_a_solution_that_always_kills_its_worker_is_the_only_one_to_fail(executor):
    def deadly(x):
        if x[0] == 5:
            os._exit(1)
        return float(x @ x)

    evaluation = Evaluation(workers=4, executor=executor, on_error="worst")
    result = run_ga_sync(
        sphere_problem(deadly), evaluation=evaluation, initial=[5] * 4, stop=Stop(generations=0)
    )
    assert result.failures == 1


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
@pytest.mark.anyio
async def test_an_asynchronous_dask_client_works_too(client):
    async with Client(client.scheduler.address, asynchronous=True, set_as_default=False) as second:
        evaluation = Evaluation(workers=2, executor=second)
        result = await run_ga(sphere_problem(), classic(), evaluation=evaluation, **SHORT)
    assert outcome(result) == expected()


@pytest.mark.anyio
async def test_cancellation_stops_every_executor(executor, tmp_path):
    def slow(x):
        with open(tmp_path / "calls", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(0.01)
        return float(x @ x)

    def calls():
        return (tmp_path / "calls").read_text().split() if (tmp_path / "calls").exists() else []

    async def cancel_in_an_assisted_round():
        while len(calls()) < 30:
            await anyio.sleep(0.005)
        tasks.cancel_scope.cancel()

    evaluation = Evaluation(workers=2, executor=executor)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(cancel_in_an_assisted_round)
        await run_ga(sphere_problem(slow, 200), classic(), evaluation=evaluation)
    await anyio.sleep(0.1)
    assert len(calls()) < 100  # the round has 600 children
    assert executor != "process" or not alive(map(int, calls()))


def test_workers_do_not_outlive_a_killed_run():
    program = """
import os
from operators import Real
from pipeline import *
def fitness(x):
    print(os.getpid(), flush=True)
    __import__("time").sleep(60)
run_ga_sync(Problem(fitness, Real(0, 1)), evaluation=Evaluation(executor="process"))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    deadline = time.monotonic() + 20
    while alive([worker]) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not alive([worker])


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "loky", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install 'assisted-ga\[parallel\]'"):
        run(sphere)


def test_a_function_that_cannot_be_loaded_in_a_process_raises_the_cause():
    class Unloadable:
        def __call__(self, x):
            return 0.0

        def __reduce__(self):
            return int, ("no number",)

    evaluation = Evaluation(executor="process", on_error="worst")
    with pytest.raises(ValueError, match="no number"):
        run_ga_sync(sphere_problem(Unloadable()), evaluation=evaluation, **SHORT)


def test_a_process_that_always_dies_is_reported_with_its_exit_code():
    with pytest.raises(RuntimeError, match="exit code 7"):
        run_ga_sync(
            sphere_problem(lambda x: os._exit(7)), evaluation=Evaluation(executor="process")
        )
