"""The default search for several objectives beside its peers, at equal evaluations."""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import moocore
import numpy as np

from benchmarks.fronts_problems import CLASSIC, DESIGNS, biobj, classic, design, knapsack, two_tours
from benchmarks.fronts_searches import SEARCHES, Meter

MARKS = (200, 1_000, 5_000)
PEERS = ["NSGA-II, 20", "SMS-EMOA, 20", "TPE"]
SLOW = 200
"""TPE's evaluations. It needs minutes for 1,000."""


@dataclass(frozen=True)
class Bench:
    quick: bool
    keep: Path
    """Holds finished runs, which several tables share."""

    def runs(self, name, task, budget, seeds):
        """The values of each run, in the order of their evaluation."""
        if name == "TPE":
            budget, seeds = min(budget, SLOW), 1
        if self.quick:
            budget, seeds = 12 if name == "TPE" else 24, 1
        for seed in range(1, seeds + 1):
            kept = self.keep / f"{name} {task.name} {budget} {seed}.npy"
            if not kept.exists():
                meter = Meter(task)
                SEARCHES[name](meter, budget, seed)
                np.save(kept, meter.values[:budget])
            yield np.load(kept)

    def cells(self, name, tasks, marks=MARKS, seeds=1):
        """The mean score after each number of evaluations."""
        scores = [
            [task.score(values[:mark]) for mark in marks]
            for task in self.some(tasks)
            for values in self.runs(name, task, marks[-1], seeds)
        ]
        means = zip(marks, np.mean(scores, axis=0), strict=True)
        return ["–" if name == "TPE" and mark > SLOW else f"{mean:.3f}" for mark, mean in means]

    def some(self, tasks):
        return tasks[:1] if self.quick else tasks

    def compare(self, title, names, tasks, marks=MARKS, seeds=1):
        rows = ([name, *self.cells(name, tasks, marks, seeds)] for name in names)
        table([title, *(f"{mark:,}" for mark in marks)], rows)


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def classic_table(bench):
    ablations = ["`screen=False`", "`assisted=None`"]
    names = ["Default", *ablations, *PEERS, "NSGA-II, 100", "NSGA-II from our operators, 100"]
    bench.compare("ZDT, DTLZ and WFG", names, [classic(name) for name in bench.some([*CLASSIC])])


def shifted_table(bench):
    tasks = [classic(name, shifted=True) for name in bench.some([*CLASSIC])]
    bench.compare("Off centre", ["Default", "NSGA-II, 20"], tasks)


def biobj_table(bench):
    tasks = [biobj(number, instance=5) for number in range(3, 56, 5)]
    bench.compare("bbob-biobj", ["Default", "`assisted=None`", *PEERS], tasks, seeds=2)


def knapsack_table(bench):
    names = ["Default", "`assisted=None`", *PEERS, "NSGA-II, 100"]
    bench.compare("Knapsack of 60", names, [knapsack(60, seed=2)], seeds=2)
    bench.compare("Knapsack of 250", ["Default", *PEERS[:2]], [knapsack(250, seed=2)])


def orders_table(bench):
    names = ["Default", "`adapt=False`", "NSGA-II, 20"]
    bench.compare("Two tours", names, [two_tours(30, seed=2)], seeds=2)


def many_table(bench):
    tasks = [classic(name, objectives=6, shifted=True) for name in bench.some(["dtlz2", "wfg4"])]
    bench.compare("Six objectives", ["Default", "NSGA-II, 100"], tasks, MARKS[:2])


def designs_table(bench):
    names, marks, seeds = ["Default", *PEERS], (100, 200, 1_000), 3

    def row(task):
        values = np.concatenate([v for n in names for v in bench.runs(n, task, marks[-1], seeds)])
        task = task.with_front(moocore.filter_dominated(values[np.isfinite(values).all(axis=1)]))
        return task.name, *(" / ".join(bench.cells(n, [task], marks, seeds)) for n in names)

    table(["After 100 / 200 / 1,000", *names], (row(design(name)) for name in DESIGNS))


def time_table(bench):
    names = ["Default", "SMS-EMOA, 20", "SMS-EMOA, 100"]

    def seconds(name, task):
        SEARCHES[name](Meter(task), 24, 1)  # so that imports are not timed
        start = time.process_time()
        SEARCHES[name](Meter(task), 24 if bench.quick else 20_000, 1)
        return f"{time.process_time() - start:.1f}"

    tasks = bench.some([classic("zdt1"), classic("dtlz2")])
    rows = ([task.name, *(seconds(name, task) for name in names)] for task in tasks)
    table(["CPU seconds for 20,000", *names], rows)


TABLES = {
    "classic": classic_table,
    "shifted": shifted_table,
    "biobj": biobj_table,
    "knapsack": knapsack_table,
    "orders": orders_table,
    "many": many_table,
    "designs": designs_table,
    "time": time_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="these tables")
    parser.add_argument("--quick", action="store_true", help="a smoke run with tiny budgets")
    parser.add_argument("--keep", type=Path, help="save runs in this folder and reuse those there")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        bench = Bench(arguments.quick, arguments.keep or Path(folder))
        bench.keep.mkdir(parents=True, exist_ok=True)
        for name in arguments.only:
            TABLES[name](bench)


if __name__ == "__main__":
    main()
