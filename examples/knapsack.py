"""Pack the most value into a bag: bits with a constraint."""

import numpy as np

from operators import Binary
from pipeline import Problem, Stop, run_ga_sync

WEIGHTS = np.array([23, 31, 29, 44, 53, 38, 63, 85, 89, 82, 12, 47, 19, 71, 36, 58, 27, 66])
VALUES = np.array([92, 57, 49, 68, 60, 43, 67, 84, 87, 72, 31, 77, 22, 95, 51, 64, 40, 58])
CAPACITY = 300

problem = Problem(
    lambda packed: packed @ VALUES,
    Binary(len(WEIGHTS)),
    constraints=lambda packed: packed @ WEIGHTS - CAPACITY,
)

if __name__ == "__main__":
    result = run_ga_sync(problem, stop=Stop(evaluations=5_000), seed=1)
    print(f"items {np.flatnonzero(result.best)} are worth {result.best_fitness:.0f}")
