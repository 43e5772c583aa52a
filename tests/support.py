"""Small problems and algorithms that many tests share."""

import json
import resource
import signal
import threading
import zlib
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from operators import (
    SBX,
    AssistedCrossover,
    Binary,
    Choice,
    Elitist,
    Integer,
    Mixed,
    Permutation,
    Polynomial,
    Population,
    Real,
    Tournament,
)
from pipeline import Algorithm, Problem

SPACES = {
    "bits": Binary(12),
    "one bit": Binary(1),
    "reals": Real([-1, 0, 5], [1, 100, 5]),
    "one real": Real(-2, 3),
    "log reals": Real(1e-6, 1e3, size=3, log=True),
    "integers": Integer(-3, 4, size=5),
    "large integers": Integer([2**60, -(2**63), 7], [2**60 + 9, 2**63 - 1, 7]),
    "choice": Choice(["a", "b", None]),
    "choices": Choice([3, 1, 2], size=4),
    "permutation": Permutation(7),
    "one item": Permutation(1),
    "mixed numbers": Mixed({"x": Real(0, 1), "n": Integer(2**55, 2**55 + 5, size=2)}),
    "mixed orders": Mixed({"a": Permutation(3), "b": Permutation(4)}),
    "mixed": Mixed(
        {
            "rate": Real(1e-4, 1, log=True),
            "depth": Integer(1, 9),
            "order": Permutation(4),
            "flag": Binary(1),
            "kind": Choice([min, max, "other"]),
            "weights": Real(-1, 1, size=2),
        }
    ),
}


def sphere(x):
    return float(x @ x)


def scrambled(solution):
    return zlib.crc32(repr(np.asarray(solution).tolist()).encode()) % 1000


def sphere_problem(fitness=sphere, size=4, **options):
    return Problem(fitness, Real(-5, 5, size=size), maximize=False, **options)


def classic(**changes):
    """A plain GA for numbers, with the published assisted crossover."""
    algorithm = Algorithm(
        population=10,
        selection=Tournament(),
        crossover=SBX(),
        mutation=Polynomial(),
        replacement=Elitist(),
        assisted=AssistedCrossover(mothers=3),
    )
    return replace(algorithm, **changes)


def population(values, violations=None, genes=None):
    values = np.array(values, dtype=float)
    return Population(
        np.arange(len(values))[:, None] if genes is None else np.array(genes),
        values,
        np.zeros(len(values)) if violations is None else np.array(violations, dtype=float),
    )


class Spy:
    """A fitness function that keeps what it was given and what it returned."""

    def __init__(self, function=sphere):
        self.function, self.solutions, self.values = function, [], []

    def __call__(self, solution):
        self.solutions.append(solution.copy() if hasattr(solution, "copy") else solution)
        self.values.append(self.function(solution))
        return self.values[-1]


def outcome(result):
    """Everything that the seed must decide."""
    return repr(np.asarray(result.best).tolist()), result.evaluations, list(result.history)


def events(text):
    def refuse(token):
        raise AssertionError(f"{token} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


@contextmanager
def full_disk(room=0):
    """No file can grow beyond `room` bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def press_ctrl_c():
    """From any thread."""
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
