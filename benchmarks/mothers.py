"""The paper's open question: the number of mothers against the division into groups."""

import numpy as np

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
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


def study(title, problem, groups, options):
    """Bold cells were not shown to be worse than the best one."""
    grid = {"assisted.groups": groups, "assisted.mothers": MOTHERS}
    swept = sweep(problem, grid, Algorithm.paper(), **options)
    leader = next(iter(swept.entries))
    beaten = {pair.second for pair in swept.pairs if pair.better == leader}

    def cell(division, count):
        name = f"assisted.groups={division}, assisted.mothers={count}"
        median = f"{swept.entries[name].median:.4g}"
        return median if name in beaten else f"**{median}**"

    rows = ([division, *(cell(division, count) for count in MOTHERS)] for division in groups)
    table(title, ["Groups", *map(str, MOTHERS)], rows)
    rivals = {"canonical": Algorithm.canonical(), "default": Algorithm.default(problem.space)}
    others = compare(problem, rivals, **options).entries
    print(f"\nThe canonical GA gets {others['canonical'].median:.4g}", end=" ")
    print(f"and the default search {others['default'].median:.4g}.")


def studies(bench):
    for title, (problem, groups, evaluations) in STUDIES.items():
        trials, evaluations = (2, 31) if bench.quick else (40, evaluations)
        study(
            title,
            problem,
            groups,
            {"trials": trials, "stop": Stop(evaluations=evaluations), "seed": 1},
        )


if __name__ == "__main__":
    main(__doc__, studies)
