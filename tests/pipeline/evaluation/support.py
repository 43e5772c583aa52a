"""What the tests of executors share."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

from pipeline import Evaluation, Stop, run_ga_sync
from tests.support import classic, outcome, sphere, sphere_problem

SHORT = {"stop": Stop(evaluations=60), "seed": 1}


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


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@contextmanager
def python(*arguments, **options):
    """A program in a process group of its own, which a test may signal."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, start_new_session=True, **pipes, **options) as program:
        try:
            yield program
        finally:
            program.kill()


def output_of(*arguments, **options):
    with python(*arguments, **options) as program:
        printed, errors = program.communicate(timeout=150)
    assert program.returncode == 0, errors
    return printed, errors
