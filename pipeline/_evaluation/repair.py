"""The problem's `repair`, which comes before anything else is asked about a solution."""

import inspect
from typing import Any

import numpy as np

from operators import Space
from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.threads import await_on_loop
from pipeline._evaluation.outcomes import show
from pipeline._settings.problem import Problem


def repaired(genes: Genes, problem: Problem, cancellation: Cancellation) -> Genes:
    repair, space = problem.repair, problem.space
    if repair is None:
        return genes
    mended, void = genes.copy(), space.void(genes)
    for row in range(len(genes)) if void is None else np.flatnonzero(~void):
        if cancellation.abandoned:
            break
        try:
            solution = repair(space.decode(genes[row, None])[0])
            if inspect.isawaitable(solution):
                solution = await_on_loop(solution)
            mended[row] = _encode(solution, space)
        except Exception as error:
            error.add_note(f"while repairing the solution {show(space, genes[row])}")
            raise
    return mended


def _encode(solution: Any, space: Space) -> Genes:
    try:
        return space.encode(solution)
    except ValueError as error:
        raise ValueError(f"repair must return a solution, but {error}") from None
