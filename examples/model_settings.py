"""Tune a small kernel regression: a mixed space."""

import numpy as np

from operators import Binary, Choice, Integer, Mixed, Real
from pipeline import Problem, Stop, run_ga_sync

rng = np.random.default_rng(0)
inputs = rng.uniform(-3, 3, 160)
outputs = 5 + np.sin(2 * inputs) + rng.normal(0, 0.1, 160)
train, test = slice(100), slice(100, None)


def gaussian(distances):
    return np.exp(-(distances**2))


def laplacian(distances):
    return np.exp(-np.abs(distances))


def validation_error(settings):
    centres = np.linspace(-3, 3, settings["centres"])
    features = settings["kernel"]((inputs[:, None] - centres) / settings["width"])
    offset = outputs[train].mean() if settings["centre_outputs"] else 0
    gram = features[train].T @ features[train] + settings["ridge"] * np.eye(len(centres))
    weights = np.linalg.solve(gram, features[train].T @ (outputs[train] - offset))
    return np.sqrt(np.mean((features[test] @ weights + offset - outputs[test]) ** 2))


space = Mixed(
    {
        "kernel": Choice([gaussian, laplacian]),
        "centres": Integer(2, 30),
        "width": Real(0.01, 10, log=True),
        "ridge": Real(1e-6, 100, log=True),
        "centre_outputs": Binary(1),
    }
)
problem = Problem(validation_error, space, maximize=False)

if __name__ == "__main__":
    result = run_ga_sync(problem, stop=Stop(evaluations=400), seed=1)
    print(f"error {result.best_fitness:.3f} with {result.best}")
