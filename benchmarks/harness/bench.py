"""Runs searches on suites of problems, and sets them side by side."""

import argparse
import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import ours
from benchmarks.harness.meter import Finished, Meter
from benchmarks.harness.tables import figure, resampled, table, verdict
from benchmarks.peers import PEERS

_QUICK_BUDGET = 12


@dataclass(frozen=True)
class Suite:
    name: str
    problems: Sequence[Callable]
    budgets: Sequence[int]
    """The numbers of evaluations after which one run is scored. It is given the last."""
    seeds: int
    searches: Sequence[str] = ()
    """Beside the default: peers, and changes to the default."""
    slow: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Further searches, each with the budget and the seeds that there is time for."""


@dataclass(frozen=True)
class Bench:
    quick: bool
    keep: Path
    data: Path | None
    searches: list[str] | None

    def run(self, search, problem, budget, seed):
        """The task, the costs that count, and the search's own seconds an evaluation."""
        task = problem(seed)
        name = repr((search, _name_of(problem), budget, seed))
        kept = self.keep / f"{hashlib.sha256(name.encode()).hexdigest()[:32]}.npz"
        if not kept.exists():
            meter, started = Meter(task, budget * task.unit, seed), process_time()
            with suppress(Finished):
                _search_named(search)(meter, seed)
            seconds = (process_time() - started - meter.seconds) / len(meter.costs)
            costs = task.costs(meter.answer[None]) if task.noise else meter.costs
            np.savez_compressed(kept, costs=costs, seconds=seconds)
        with np.load(kept) as run:
            return task, run["costs"], run["seconds"].item()

    def scores(self, search, suite):
        """By budget, problem and seed. Seeds count from 1."""
        most, seeds = suite.slow.get(search, (suite.budgets[-1], suite.seeds))
        budgets = [budget for budget in suite.budgets if budget <= most]
        scores = np.empty((len(budgets), len(suite.problems), seeds))
        for problem, seed in np.ndindex(scores.shape[1:]) if budgets else ():
            task, costs, _ = self.run(search, suite.problems[problem], budgets[-1], seed + 1)
            scores[:, problem, seed] = [task.score(costs[: b * task.unit]) for b in budgets]
        return dict(zip(budgets, scores, strict=True))

    def fitted(self, suite):
        """As the command line asks."""
        if self.searches is not None:
            slow = {name: limits for name, limits in suite.slow.items() if name in self.searches}
            others = [name for name in self.searches if name not in (*slow, "Default")]
            suite = replace(suite, searches=others, slow=slow)
        if "GP" in suite.slow and (self.quick or not find_spec("torch")):
            suite = replace(suite, slow={k: v for k, v in suite.slow.items() if k != "GP"})
        if not self.quick:
            return suite
        budget, searches = min(suite.budgets[0], _QUICK_BUDGET), [*suite.searches, *suite.slow]
        return Suite(suite.name, suite.problems[:1], [budget], 1, searches)

    def compare(self, title, suites, higher_is_better=False, average=np.mean):
        """A row for each suite and budget, which names its strongest peer."""
        suites = [self.fitted(suite) for suite in suites]
        names = list({name: None for suite in suites for name in (*suite.searches, *suite.slow)})
        header = ["Problems", "Evaluations", "Default", *map(_heading, names)]
        has_peers = not PEERS.keys().isdisjoint(names)
        header += ["Strongest peer", "The default is"] if has_peers else []

        def rows(suite):
            entered = "Default", *suite.searches, *suite.slow
            scores = {name: self.scores(name, suite) for name in entered}
            for budget in suite.budgets:
                own = {n: resampled(s[budget], average) for n, s in scores.items() if budget in s}
                cells = [
                    figure(own[n][0], own[n][1].std()) if n in own else ""
                    for n in ("Default", *names)
                ]
                row = (
                    suite.name,
                    f"{budget:,}",
                    *cells,
                    *_judged(own, 1 if higher_is_better else -1),
                )
                yield row[: len(header)]

        table(title, header, (row for suite in suites for row in rows(suite)))


def _judged(estimates, sign):
    peers = [name for name in estimates if name in PEERS]
    if not peers:
        return "", ""
    strongest = max(peers, key=lambda name: sign * estimates[name][0])
    (own, own_deviations), (other, deviations) = estimates["Default"], estimates[strongest]
    lead = 0.0 if own == other else sign * (own - other)
    return strongest, verdict(lead, (own_deviations - deviations).std())


def _search_named(name):
    if name == "Default":
        return ours.search
    return partial(ours.search, change=name) if "=" in name else PEERS[name]


def _heading(name):
    return f"`{name}`" if "=" in name else name


def _name_of(problem):
    if isinstance(problem, partial):
        return _name_of(problem.func), [*map(_name_of, problem.args)], problem.keywords
    return getattr(problem, "__qualname__", problem)


def main(description, *tables):
    """Each of `tables` takes a `Bench` and prints."""
    named = {each.__name__: each for each in tables}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=named, default=named, help="these tables")
    parser.add_argument("--quick", action="store_true", help="a smoke run of a few seconds")
    parser.add_argument("--keep", type=Path, help="save runs in this folder and reuse those there")
    parser.add_argument("--data", type=Path, help="the folder of outside data, where one is needed")
    parser.add_argument(
        "--searches", nargs="+", help="beside the default: peers, or changes like assisted=None"
    )
    options = parser.parse_args()
    if unknown := {n for n in options.searches or () if "=" not in n} - {"Default", *PEERS}:
        parser.error(f"no search is called {min(unknown)}; the peers are {', '.join(PEERS)}")
    with TemporaryDirectory() as folder, threadpool_limits(1):
        bench = Bench(options.quick, options.keep or Path(folder), options.data, options.searches)
        bench.keep.mkdir(parents=True, exist_ok=True)
        for name in options.only:
            named[name](bench)
