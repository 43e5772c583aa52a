"""The default search beside a plain annealer, on schedules, assignments, graphs and subsets.

Run as `python -m benchmarks.annealer [--runs N] [--quick]`.
"""

import argparse
import functools
import math
import random
from dataclasses import replace

import numpy as np

from benchmarks import annealer_problems as problems
from benchmarks.discrete import table
from benchmarks.discrete_searches import ours
from operators import Binary, Choice, Subset

BUDGETS = 1_000, 20_000
OPTIONS = "anneal", "screen", "combine"
_DESCENT = 50
_COOLING = 20


def _move(genes, space, draw):
    """A flip; a new value or a swap; an exchange of options; or a swap, a shift or a reversal."""
    genes = genes.copy()
    one, other = draw.sample(range(space.size), 2)
    first, last = sorted((one, other))
    if isinstance(space, Binary):
        genes[one] ^= 1
    elif isinstance(space, Subset):
        while (option := draw.randrange(len(space.options))) in genes:
            pass
        genes[one] = option
    elif (kind := draw.randrange(3)) == 0:
        genes[one], genes[other] = genes[other], genes[one]
    elif isinstance(space, Choice):
        genes[one] = (genes[one] + draw.randrange(1, len(space.options))) % len(space.options)
    elif kind == 1:
        genes.insert(other, genes.pop(one))
    else:
        genes[first : last + 1] = genes[first : last + 1][::-1]
    return genes


def anneal(case, seed, budget):
    """The lowest cost that an annealer finds, with one setting for every problem.

    It takes no losses for 50 moves, starts at a third of their mean loss, and cools twentyfold over
    the budget. It sees each result before its next move, and a move that changes nothing is free.
    """
    draw, losses = random.Random(seed), []
    genes = case.space.sample(1, np.random.default_rng(seed))[0].tolist()
    best = cost = case.cost(np.array([genes])).item()
    temperature = 0
    for spent in range(1, budget):
        while (child := _move(genes, case.space, draw)) == genes:
            pass
        child_cost = case.cost(np.array([child])).item()
        if spent <= _DESCENT:
            losses += [child_cost - cost] * (child_cost > cost)
        elif losses:
            temperature = sum(losses) / len(losses) / 3 * _COOLING ** (-spent / budget)
        if child_cost - cost <= -temperature * math.log(1 - draw.random()):
            genes, cost, best = child, child_cost, min(best, child_cost)
    return best


def verdict(default, annealer):
    """Level means within two standard errors of the paired differences."""
    leads = np.subtract(annealer, default)
    margin = 2 * leads.std(ddof=1) / math.sqrt(len(leads))
    return "ahead" if leads.mean() > margin else "behind" if leads.mean() < -margin else "level"


@functools.cache
def costs(search, family, budget, runs):
    """Each run has an instance of its own. `search` is a name, or the option to turn off."""

    def vary(algorithm):
        return replace(algorithm, assisted=replace(algorithm.assisted, **{search: False}))

    def run(seed):
        if search == "annealer":
            return anneal(family(seed), seed, budget)
        return ours(family(seed), seed, budget, None if search == "default" else vary)[-1][1]

    return [run(seed) for seed in range(1_001, 1_001 + runs)]


def compare(family, budget, runs):
    default, annealer = (costs(search, family, budget, runs) for search in ("default", "annealer"))
    return f"{np.mean(default):,.1f}", f"{np.mean(annealer):,.1f}", verdict(default, annealer)


def record(option, budget, runs):
    """The default's wins and losses against itself without `option`, over all the families."""
    default, other = (
        np.array([costs(search, family, budget, runs) for family in problems.FAMILIES])
        for search in ("default", option)
    )
    return f"{(default < other).sum()}–{(default > other).sum()}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4, help="and twice as many at the small budget")
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    arguments = parser.parse_args()
    if arguments.runs < 2:
        parser.error(f"--runs must be at least 2, got {arguments.runs}")
    runs = dict(zip(BUDGETS, (2 * arguments.runs, arguments.runs), strict=True))
    runs = {100: 2} if arguments.quick else runs
    names = [name for budget in runs for name in (f"Default, {budget:,}", "Annealer", "Verdict")]
    for title, families in (("Mean cost", problems.FAMILIES), ("Held out", problems.HELD_OUT)):
        rows = (
            [family.__name__, *(cell for run in runs.items() for cell in compare(family, *run))]
            for family in families
        )
        table([title, *names], rows)
    budget, count = min(runs.items())
    rows = ([f"`{option}=False`", record(option, budget, count)] for option in OPTIONS)
    table(["Change", f"Wins–losses of the default, {budget:,}"], rows)


if __name__ == "__main__":
    main()
