"""Networks' settings and chemical reactions, beside Optuna's TPE and its Gaussian process.

The folder holds `lcbench/`, with YAHPO Gym's `model.onnx` and `encoding.json`, and
`arylation/yields.csv`, the direct arylation of Shields and others.
"""

import argparse
import csv
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.continuous import table
from benchmarks.tuning import optuna_search
from operators import Choice, Integer, Mixed, Real
from pipeline import Problem, Stop, run_ga_sync

BUDGETS = np.array([25, 50, 100])
NETWORK = {
    "batch_size": Integer(16, 512, log=True),
    "learning_rate": Real(1e-4, 0.1, log=True),
    "momentum": Real(0.1, 0.99),
    "weight_decay": Real(1e-5, 0.1),
    "num_layers": Integer(1, 5),
    "max_units": Integer(64, 1024, log=True),
    "max_dropout": Real(0, 1),
}
EPOCH = 52


@dataclass(frozen=True)
class Task:
    parts: dict
    loss: Callable
    best: float
    median: float
    """Of random draws."""


def networks(folder, count):
    """Every fifth data set. The best is that of 200,000 draws and of rounds around their best."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(folder / "model.onnx", options)
    codes = json.loads((folder / "encoding.json").read_text())["OpenML_task_id"]
    space = Mixed(NETWORK)

    def task(code):
        def losses(columns):
            rows = np.column_stack([np.atleast_1d(columns[name]) for name in NETWORK])
            rows = np.insert(rows, 0, EPOCH, axis=1).astype(np.float32)
            inputs = {"x_cat": np.full((len(rows), 1), code, np.int32), "x_cont": rows}
            return -model.run(None, inputs)[0][:, 1].astype(float)

        rng = np.random.default_rng(0)
        genes = space.sample(200_000, rng)
        values = losses(space.columns(genes))
        median = np.median(values)
        for _ in range(20):
            fittest = genes[values.argsort()[:50]]
            genes = fittest[rng.integers(50, size=5_000)]
            genes = np.where(rng.random(genes.shape) < 0.2, space.sample(5_000, rng), genes)
            genes = np.concatenate([fittest, genes])
            values = losses(space.columns(genes))
        return Task(NETWORK, lambda settings: losses(settings).item(), values.min(), median)

    return [task(codes[name]) for name in [*codes][1::5][:count]]


def reactions(folder, count):
    """All five factors, and the screens at the lowest temperature and concentration."""
    with (folder / "yields.csv").open() as file:
        rows = list(csv.DictReader(file))
    factors = [name for name in rows[0] if name not in ("entry", "yield")]

    def task(fixed):
        own = [
            row
            for row in rows
            if all(row[f] == min((r[f] for r in rows), key=float) for f in fixed)
        ]
        free = [name for name in factors if name not in fixed]
        losses = {tuple(row[name] for name in free): -float(row["yield"]) for row in own}
        parts = {name: Choice(sorted({row[name] for row in own})) for name in free}
        values = list(losses.values())
        return Task(
            parts, lambda s: losses[tuple(map(s.get, free))], min(values), np.median(values)
        )

    return [task(fixed) for fixed in ((), ("Temp_C",), ("Concentration",))[:count]]


def default(task, budget, seed):
    problem = Problem(task.loss, Mixed(task.parts), maximize=False)
    return run_ga_sync(problem, stop=Stop(evaluations=budget), seed=seed).table()["fitness"]


SEARCHES = {
    "Default": default,
    "TPE": lambda task, *run: optuna_search("TPESampler", task.parts, task.loss, *run),
    "GP": lambda task, *run: optuna_search("GPSampler", task.parts, task.loss, *run),
}


def row(name, tasks, seeds, budgets):
    """Regret is 0 at the best and 1 at the median. The error is that of the mean over seeds."""
    regrets = []
    for task in tasks:
        runs = [SEARCHES[name](task, int(budgets[-1]), seed) for seed in range(seeds)]
        best = np.minimum.accumulate(runs, axis=1)[:, budgets - 1]
        regrets.append(np.maximum(best - task.best, 0) / (task.median - task.best))
    errors = np.sqrt(np.var(regrets, axis=1).sum(axis=0) / max(seeds - 1, 1)) / len(tasks)
    cells = zip(np.mean(regrets, axis=(0, 1)), errors, strict=True)
    return name, seeds, *(f"{mean:.3f} ± {error:.3f}" for mean, error in cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="one seed of one task, for 12 trials")
    parser.add_argument("--searches", nargs="+", choices=SEARCHES, default=SEARCHES)
    parser.add_argument("--seeds", type=int, default=20, help="a fifth as many for the slow GP")
    arguments = parser.parse_args()
    count, budgets = (1, np.array([12])) if arguments.quick else (6, BUDGETS)
    seeds = dict.fromkeys(SEARCHES, 1 if arguments.quick else arguments.seeds)
    seeds["GP"] = max(seeds["GP"] // 5, 1)
    for title, tasks in (
        ("Networks", networks(arguments.folder / "lcbench", count)),
        ("Reactions", reactions(arguments.folder / "arylation", count)),
    ):
        rows = (row(name, tasks, seeds[name], budgets) for name in arguments.searches)
        table(f"{title}: mean regret", ["Search", "Seeds", *map(str, budgets)], rows)


if __name__ == "__main__":
    main()
