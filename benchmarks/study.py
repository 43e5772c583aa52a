"""The paper's open question: the number of mothers against the division into groups."""

import argparse

import numpy as np

from operators import Binary
from pipeline import Algorithm, Problem, Stop
from pipeline.analysis import compare, sweep
from pipeline.problems import paper_problem

MOTHERS = [1, 3, 7, 15, 29]
BITS = 60


def traps(rows):
    """Blocks of four bits that score 4 when all are set, and otherwise lead away from that."""
    ones = rows.reshape(len(rows), -1, 4).sum(axis=2)
    return np.where(ones == 4, 4, 3 - ones).sum(axis=1)


BLOCKS = {
    "each bit": [1] * BITS,
    "blocks of 4": [4] * 15,
    "blocks of 4, shifted by 2": [2, *[4] * 14, 2],
    "thirds": [20] * 3,
}
STUDIES = {
    "The paper's function, 300 evaluations": (
        paper_problem(),
        {"each bit": [1] * 21, "the paper's four": None, "x and y": [11, 10]},
        300,
    ),
    "Separable: 60 weighted bits, 600 evaluations": (
        Problem(lambda rows: rows @ np.arange(1, BITS + 1), Binary(BITS), vectorized=True),
        BLOCKS,
        600,
    ),
    "Linked: 15 traps of 4 bits, 1,500 evaluations": (
        Problem(traps, Binary(BITS), vectorized=True),
        BLOCKS,
        1_500,
    ),
}


def study(problem, groups, evaluations, trials):
    options = {"trials": trials, "stop": Stop(evaluations=evaluations), "seed": 1}
    grid = {"assisted.groups": groups, "assisted.mothers": MOTHERS}
    swept = sweep(problem, grid, Algorithm.paper(), **options)
    leader = next(iter(swept.entries))
    beaten = {pair.second for pair in swept.pairs if pair.better == leader}
    print("| Groups | " + " | ".join(map(str, MOTHERS)) + " |\n|---" + "|---" * len(MOTHERS) + "|")
    for division in groups:
        names = [f"assisted.groups={division}, assisted.mothers={count}" for count in MOTHERS]
        cells = [(f"{swept.entries[name].median:.4g}", name in beaten) for name in names]
        print(
            f"| {division} | " + " | ".join(c if lost else f"**{c}**" for c, lost in cells) + " |"
        )
    rivals = {"canonical": Algorithm.canonical(), "default": Algorithm.default(problem.space)}
    others = compare(problem, rivals, **options).entries
    print(f"\nWithout assisted crossover: {others['canonical'].median:.4g}.", end=" ")
    print(f"The default search: {others['default'].median:.4g}.\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="2 trials instead of 40")
    trials = 2 if parser.parse_args().quick else 40
    for title, arguments in STUDIES.items():
        print(f"**{title}**\n")
        study(*arguments, trials)
