"""The problems of the `first-default-*` samples, which commit fd10300 saved at generation 6.

`first-default-means.json` holds each generation's mean as that commit ran them to generation 12.
"""

import numpy as np

from operators import Binary, Choice, Integer, Mixed, Permutation, Real
from pipeline import Problem
from pipeline.problems import tsp_from_coordinates


def valley(x):
    return float((10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def settings(chosen):
    return abs(np.log(chosen["rate"]) + 3) + abs(chosen["depth"] - 7) + len(chosen["kind"])


NAMED = Mixed(
    {"rate": Real(1e-4, 1, log=True), "depth": Integer(1, 30), "kind": Choice(["a", "bb", "ccc"])}
)
PROBLEMS = {
    "reals": lambda: Problem(valley, Real(-3, 3, size=4), maximize=False),
    "bits": lambda: Problem(lambda bits: int(bits.cumprod().sum()), Binary(40)),
    "permutation": lambda: Problem(lambda p: int(np.abs(np.diff(p)).sum()), Permutation(15)),
    "mixed": lambda: Problem(settings, NAMED, maximize=False),
    "tour": lambda: tsp_from_coordinates([[n * 37 % 101, n * n % 53] for n in range(90)]),
    "noisy": lambda: Problem(valley, Real(-3, 3, size=4), maximize=False, noisy=True),
}
