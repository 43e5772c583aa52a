"""Networks' settings and chemical reactions, from outside data."""

import csv
import json
from functools import cache

import numpy as np

from benchmarks.harness.meter import Task, lowest
from operators import Choice, Integer, Mixed, Real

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
SCREENS = None, "Temp_C", "Concentration"
"""The factor that is held at its lowest."""


def regret(best, median):
    """0 at the best value known, and 1 at the median of random draws."""
    return lambda costs: max(lowest(costs) - best, 0) / (median - best)


def network(folder, number, seed):
    return _network(folder, number)


@cache
def _network(folder, number):
    """The best is that of 200,000 draws and of rounds around their best."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(folder / "model.onnx", options)
    codes = json.loads((folder / "encoding.json").read_text())["OpenML_task_id"]
    space, code = Mixed(NETWORK), [*codes.values()][number]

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
    return Task(space, losses, score=regret(values.min(), median))


def reaction(folder, fixed, seed):
    with (folder / "yields.csv").open() as file:
        rows = list(csv.DictReader(file))
    factors = [name for name in rows[0] if name not in ("entry", "yield", fixed)]
    if fixed:
        least = min((row[fixed] for row in rows), key=float)
        rows = [row for row in rows if row[fixed] == least]
    losses = {tuple(row[name] for name in factors): -float(row["yield"]) for row in rows}
    space = Mixed({name: Choice(sorted({row[name] for row in rows})) for name in factors})
    best, median = min(losses.values()), np.median([*losses.values()])
    return Task(
        space,
        lambda conditions: losses[tuple(conditions.values())],
        vectorized=False,
        goal=best,
        score=regret(best, median),
    )
