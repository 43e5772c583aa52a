"""The default search of real spaces beside its peers, at equal evaluations."""

import argparse
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.continuous_peers import FRUGAL_PEERS, PEERS, Finished
from benchmarks.continuous_suites import CONSTRAINED, TARGETS, bbob, constrained, paper, warm
from operators import Integer, Mixed, Real
from pipeline import Algorithm, Problem, Stop, run_ga_sync

_ROUND = 25, 50, 200, 500, 2_000, 3_600, 5_000, 6_000, 20_000
MARKS = np.unique([*np.geomspace(10, 100_000, 73).round().astype(int), *_ROUND])
"""The numbers of evaluations at which a run's best is noted. No search here reads its budget."""

FAMILIES = {
    "Separable (1–5)": range(5),
    "Moderate (6–9)": range(5, 9),
    "Ill-conditioned (10–14)": range(9, 14),
    "Multimodal (15–19)": range(14, 19),
    "Deceptive (20–24)": range(19, 24),
}


def default_search(meter, seed, without=(), named=False, batch=None, **roles):
    """The default `without` some roles, or with a dict of changed options for some `roles`."""
    space, function = Real(meter.low, meter.high), meter
    if named or meter.integers:
        kinds = [Integer] * meter.integers + [Real] * (meter.size - meter.integers)
        parts = zip(kinds, meter.low, meter.high, strict=True)
        space = Mixed({f"x{n}": kind(low, high) for n, (kind, low, high) in enumerate(parts)})

        def function(solution):
            return meter(np.array(list(solution.values())))

    algorithm = replace(Algorithm.default(space, batch=batch), **dict.fromkeys(without))
    for role, options in roles.items():
        algorithm = replace(algorithm, **{role: replace(getattr(algorithm, role), **options)})
    problem = Problem(function, space, maximize=False, constraints=meter.constraints)
    stop = Stop(evaluations=meter.budget)
    run_ga_sync(problem, algorithm, stop=stop, seed=seed, initial=meter.start)


def _second_phase(role="assisted", **options):
    roles = {"assisted": {"screen": 0}}
    roles[role] = roles.get(role, {}) | options
    return partial(default_search, **roles)


UNSCREENED = {
    "assisted.screen=0": _second_phase(),
    "assisted=None": partial(default_search, without=["assisted"]),
}
OURS = {"Default": default_search} | UNSCREENED
NAMED = {"Default, named": partial(default_search, named=True)}
BATCHES = {f"batch={size}": partial(default_search, batch=size) for size in (1, 32, 256)}
SCREENING = {
    f"assisted.{option}={value}": partial(default_search, assisted={option: value})
    for option, value in [("curvature", False)]
}
ABLATIONS = {
    f"{role}.{option}={value}": _second_phase(role, **{option: value})
    for role, option, value in [
        ("assisted", "explore", False),
        ("assisted", "burst", 0),
        ("assisted", "predict", False),
        ("mutation", "correlated", False),
        ("mutation", "active", False),
        ("mutation", "homing", False),
        ("restarts", "growth", 1),
        ("restarts", "abandon", False),
        ("restarts", "polish", False),
    ]
} | {"restarts=None, assisted=None": partial(default_search, without=["restarts", "assisted"])}
SEARCHES = OURS | NAMED | BATCHES | SCREENING | ABLATIONS | PEERS | FRUGAL_PEERS


@dataclass(frozen=True)
class Bench:
    quick: bool
    keep: Path
    """Holds finished runs, which several tables share."""

    @property
    def budget(self):
        return 200 if self.quick else 20_000

    def errors(self, name, suite, *arguments):
        """For each run, how far its best was above the optimum at each of the marks."""
        kept = self.keep / f"{name} {suite.__name__}{arguments}.npy"
        if kept.exists():
            return np.load(kept)
        rows = []
        for meter, optimum, seed in suite(*arguments):
            with suppress(Finished):
                SEARCHES[name](meter, seed)
            rows.append(meter.best_after(MARKS) - optimum)
        np.save(kept, rows)
        return np.array(rows)

    def scores(self, name, dimension=10, instances=(1, 2, 3), budget=20_000):
        """The share of BBOB's targets reached, by function and mark."""
        instances = instances[:1] if self.quick else instances
        errors = self.errors(name, bbob, dimension, instances, min(budget, self.budget))
        return (errors[..., None] <= TARGETS).mean(axis=2).reshape(24, -1, len(MARKS)).mean(axis=1)


def at(scores, *budgets):
    return [f"{scores[:, budget == MARKS].mean():.3f}" for budget in budgets]


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def main_table(bench):
    def row(name):
        scores = bench.scores(name)
        families = [f"{scores[family, -1].mean():.2f}" for family in FAMILIES.values()]
        return name, *at(scores, 500, 2_000, 5_000, 20_000), *families

    header = ["Search", "500", "2,000", "5,000", "20,000", *FAMILIES]
    table("BBOB in dimension 10", header, map(row, OURS | PEERS))


def further_table(bench):
    """A second draw, since a few lucky runs on the multimodal functions move a score."""
    rows = (
        [n, *at(bench.scores(n, 10, (11, 12, 13)), 500, 2_000, 5_000, 20_000)] for n in UNSCREENED
    )
    table("BBOB's instances 11–13", ["Search", "500", "2,000", "5,000", "20,000"], rows)


def dimensions_table(bench):
    names = [*UNSCREENED, "CMA-ES", "pymoo"]

    def row(size):
        return size, *(" / ".join(at(bench.scores(n, size, (1,)), 500, 20_000)) for n in names)

    sizes = [2] if bench.quick else [2, 5, 20, 40]
    table("BBOB after 500 / 20,000 evaluations", ["Dimension", *names], map(row, sizes))


def paper_table(bench):
    def row(name):
        best = -bench.errors(name, paper, 3 if bench.quick else 100, 1_000)[:, -1]
        return name, f"{(best > 38.8).mean():.0%}", f"{np.median(best):.3f}"

    header = ["Search", "Runs above 38.8", "Median"]
    table("The paper's function, 1,000 evaluations", header, map(row, OURS | PEERS))


def constrained_table(bench):
    names = [*UNSCREENED, "pymoo"]

    def cell(problem, name):
        errors = bench.errors(name, constrained, problem, 1 if bench.quick else 5, bench.budget)
        gap = np.median(errors[:, -1]) / abs(CONSTRAINED[problem][-1])
        return "infeasible" if np.isinf(gap) else "< 1e-8" if gap < 1e-8 else f"{gap:.1e}"

    rows = ([problem, *(cell(problem, name) for name in names)] for problem in CONSTRAINED)
    table("Constrained problems: median relative gap to the best known", ["Problem", *names], rows)


def ablation_table(bench):
    def row(name):
        errors = bench.errors(name, warm, min(bench.budget, 2_000))
        warmed = (errors[:, -1, None] <= TARGETS).mean()
        scores = bench.scores(name, budget=20_000 if name in UNSCREENED else 5_000)
        return name, *at(scores, 500, 2_000, 5_000), f"{warmed:.3f}"

    names = [name for name in UNSCREENED | ABLATIONS if not name.startswith("restarts")]
    table("Ablation", ["Search", "500", "2,000", "5,000", "Warm start"], map(row, names))


def restarts_table(bench):
    """Restarts act only on multimodal functions, and a larger population only in a long run."""

    def cell(name, dimension, instances, budget, functions):
        if bench.quick:
            instances, budget = instances[:1], bench.budget
        errors = bench.errors(name, bbob, dimension, instances, budget, functions)
        return f"{(errors[:, -1, None] <= TARGETS).mean():.3f}"

    settings = {
        "Functions 15–24, dimension 3, 3,000": (3, range(41, 71), 3_000, range(15, 25)),
        "Functions 15–19, dimension 10, 100,000": (10, range(41, 44), 100_000, range(15, 20)),
    }
    names = [*UNSCREENED, *(name for name in ABLATIONS if name.startswith("restarts"))]
    rows = ([name, *(cell(name, *setting) for setting in settings.values())] for name in names)
    table("Ablation of restarts", ["Search", *settings], rows)


TABLES = {
    "bbob": main_table,
    "further": further_table,
    "dimensions": dimensions_table,
    "paper": paper_table,
    "constrained": constrained_table,
    "ablation": ablation_table,
    "restarts": restarts_table,
}


def main(description, tables, plot=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables, help="these tables")
    parser.add_argument("--quick", action="store_true", help="a smoke run with tiny budgets")
    if plot:
        parser.add_argument("--plot", type=Path, help="draw the convergence into this image")
    parser.add_argument("--keep", type=Path, help="save runs in this folder and reuse those there")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        bench = Bench(arguments.quick, arguments.keep or Path(folder))
        bench.keep.mkdir(parents=True, exist_ok=True)
        for name in arguments.only:
            tables[name](bench)
        if plot and arguments.plot:
            plot(bench, arguments.plot)


if __name__ == "__main__":
    main(__doc__, TABLES)
