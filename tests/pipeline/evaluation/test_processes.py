"""Worker processes: what they can load, and that nothing of theirs outlives the run."""

import json
import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from pipeline import Evaluation, Stop, run_ga_sync
from pipeline._evaluation.executors.child import thread_limits
from pipeline._evaluation.executors.pool import in_order
from tests.pipeline.evaluation.support import alive, eventually, expected, output_of, python, run
from tests.support import classic, outcome, sphere, sphere_problem

COMMAND = ("-P", "-c", "from pipeline.cli._app import main; main()")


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


def test_a_timeout_ends_a_stuck_process_and_the_program_it_started(tmp_path):
    def stuck(x):
        if x[0] == 5:
            child = subprocess.Popen(["sleep", "60"])
            (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
            child.wait()
        return float(x @ x)

    evaluation = Evaluation(executor="process", timeout=1, on_error="worst")
    result = run_ga_sync(
        sphere_problem(stuck),
        classic(),
        evaluation=evaluation,
        initial=[5] * 4,
        stop=Stop(generations=0),
    )
    assert result.failures == 1
    assert not alive(map(int, (tmp_path / "pids").read_text().split()))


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

    with pytest.raises(ValueError, match=r"(?s)no number.*could not load the fitness function"):
        run(Unloadable(), workers=1, on_error="worst")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_run_takes_its_programs_and_a_worker_that_holds_the_gil_with_it(number):
    program = """
import ctypes, os, subprocess
from pipeline import *
from tests.support import classic, sphere_problem
def fitness(x):
    plain = subprocess.Popen(["sleep", "170"])
    apart = subprocess.Popen(["sleep", "170"], start_new_session=True)
    orphan = subprocess.check_output("sleep 170 >/dev/null & echo $!", shell=True, text=True)
    print(os.getpid(), os.getppid(), plain.pid, apart.pid, orphan, flush=True)
    ctypes.PyDLL(None).sleep(170)
run_ga_sync(sphere_problem(fitness), classic(), evaluation=Evaluation(executor="process"))
"""
    with python("-c", program) as run:
        pids = [int(pid) for pid in run.stdout.readline().split()]
        assert len(alive(pids)) == 5
        run.send_signal(number)
        assert eventually(lambda: not alive(pids))


@pytest.mark.parametrize("victim", [os.getpid, os.getppid], ids=["worker", "supervisor"])
def test_a_crashed_workers_program_has_ended_before_the_call_is_repeated(tmp_path, victim):
    def crashes_once(x):
        if not (tmp_path / "pids").exists():
            program = subprocess.Popen(["sleep", "170"], start_new_session=sys.platform == "linux")
            (tmp_path / "pids").write_text(f"{os.getpid()} {program.pid}")
            os.kill(victim(), signal.SIGKILL)
            program.wait()
        assert not alive(map(int, (tmp_path / "pids").read_text().split()))
        return float(x @ x)

    assert outcome(run(crashes_once, workers=1)) == expected()


STOPPABLE = """
import os, subprocess
from tests.support import sphere_problem

def fitness(x):
    with open("calls", "a") as file:
        print(x.tolist(), file=file)
    if len(open("calls").readlines()) == 3:
        waiting = f"echo {os.getpid()} >pid; mv pid worker; until [ -e go ]; do sleep 0.05; done"
        subprocess.run(waiting, shell=True, check=True)
    return float(x @ x)

problem = sphere_problem(fitness)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_lets_the_call_under_way_finish(tmp_path, number):
    (tmp_path / "mine.py").write_text(STOPPABLE)
    line = "run mine.py --executor process --json --checkpoint saved"
    with python(*COMMAND, *line.split(), cwd=tmp_path) as run:
        assert eventually((tmp_path / "worker").exists)
        os.killpg(run.pid, number)
        # A job scheduler signals each process as well.
        worker = psutil.Process(int((tmp_path / "worker").read_text()))
        for process in (worker, worker.parent()):
            process.send_signal(number)
        assert "Finishing the evaluations" in run.stderr.readline()
        (tmp_path / "go").touch()
        stopped = json.loads(run.communicate(timeout=90)[0])
    assert (run.returncode, stopped["evaluations"], stopped["failures"]) == (128 + number, 3, 0)
    assert len((tmp_path / "calls").read_text().splitlines()) == 3


@pytest.mark.parametrize("executor", ["thread", "process"])
def test_ctrl_c_is_not_saved_as_a_failed_evaluation(tmp_path, executor):
    program = f"""{STOPPABLE}
from pipeline import *
from tests.support import classic
def search(executor):
    evaluation = Evaluation(executor=executor, on_error="worst")
    saved = dict(checkpoint="saved", resume=True, stop=Stop(generations=0))
    return run_ga_sync(problem, classic(), evaluation=evaluation, **saved)
try:
    search({executor!r})
except KeyboardInterrupt:
    result = search("thread")
    print(result.evaluations, result.failures, len(open("calls").readlines()))
"""
    with python("-c", program, cwd=tmp_path) as run:
        assert eventually((tmp_path / "worker").exists)
        os.killpg(run.pid, signal.SIGINT)
        assert run.communicate(timeout=90) == ("10 0 11\n", "")


def test_workers_share_the_cores_among_their_numerical_libraries(monkeypatch):
    def settings():
        import threadpoolctl

        pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        names = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH")
        return pools, *map(os.environ.get, names)

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONSAFEPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "5")
    monkeypatch.setattr("loky.cpu_count", lambda: 3)
    assert list(in_order([settings], workers=2)) == [({1}, "1", "5", None)]


def test_a_limit_that_falls_back_on_the_users_openmp_setting_is_left_alone(monkeypatch):
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "4"})
    assert thread_limits(0) == {"NUMBA_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


@pytest.mark.parametrize(
    ("job", "error", "message"),
    [(lambda: 1 / 0, ZeroDivisionError, "by zero"), (lambda: os._exit(1), RuntimeError, "died")],
)
def test_what_ends_a_trial_in_a_pool_is_raised(job, error, message):
    with pytest.raises(error, match=message):
        list(in_order([job], workers=2))


HELPERS = """
import functools, multiprocessing
from tests.support import sphere_problem

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1

def prepare(value):
    global OFFSET
    OFFSET = value

def term(n):
    return factorial(n) + OFFSET

@functools.lru_cache(maxsize=1)
def total():
    with multiprocessing.Pool(1, prepare, (100,)) as pool:
        return sum(pool.map(term, [3, 4]))

problem = sphere_problem(lambda x: total())
"""


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_a_scripts_function_may_use_cached_helpers_and_a_pool(tmp_path, start_method):
    (tmp_path / "script.py").write_text(f"""{HELPERS}
from pipeline import *
if __name__ == "__main__":
    multiprocessing.set_start_method({start_method!r})
    evaluation = Evaluation(executor="process")
    print(run_ga_sync(problem, evaluation=evaluation, stop=Stop(evaluations=2)).best_fitness)
""")
    assert output_of("script.py", cwd=tmp_path) == ("230.0\n", "")


@pytest.mark.parametrize(
    "line", ["run mine.py --executor process", "compare mine.py --workers 2 --trials 2"]
)
def test_the_users_files_do_not_stand_in_for_the_runs_modules(tmp_path, line):
    (tmp_path / "mine.py").write_text(HELPERS)
    (tmp_path / "operators").mkdir()
    for name in ("pipeline.py", "operators/__init__.py", "anyio.py", "random.py"):
        (tmp_path / name).write_text("open('executed', 'w')")
    printed, errors = output_of(*COMMAND, *line.split(), "--evaluations", "2", cwd=tmp_path)
    assert "230" in printed
    assert not (tmp_path / "executed").exists()
    for name in ("pipeline.py", "operators"):
        assert f"{tmp_path / name} has the name of assisted-ga's own package" in errors
