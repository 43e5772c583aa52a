"""From message to operator and back. Users' operators get copies, and their output is checked.

While the chain rests, its messages are empty and its operators are not called.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from typing import TypeVar

import numpy as np

from operators import Assistance, Population, Space
from operators.engine import (
    Assisted,
    Brood,
    ContextCrossover,
    ContextMutation,
    Crossover,
    Genes,
    Mutation,
    Operator,
    Replacement,
    Selection,
    limited_here,
    single_threaded,
)
from pipeline._actors.checks import (
    checked_assistance,
    checked_genes,
    checked_population,
    checked_rows,
)
from pipeline._actors.messages import Evaluated, Generation, Offspring, Parents
from pipeline._evaluation.branch import Branch

_T = TypeVar("_T")


def select(operator: Selection, generation: Generation) -> Parents:
    if not generation.offspring_count:
        return Parents(generation, np.zeros(0, np.intp))
    scores, count = generation.population.scores, generation.parent_count
    rng = generation.rng("selection")
    if isinstance(operator, Operator):
        return Parents(generation, operator(scores, count, rng))
    rows = operator(scores.copy(), count, rng)
    return Parents(generation, checked_rows("selection returned", rows, count, len(scores)))


def cross(operator: Crossover, parents: Parents) -> Offspring:
    generation, rows = parents.generation, parents.rows
    space, count, rng = generation.space, generation.offspring_count, generation.rng("crossover")
    if not count:
        return Offspring(generation, generation.population.genes[rows], rows)
    if isinstance(operator, ContextCrossover):
        brood = operator.cross(rows, generation, rng)
        return Offspring(generation, brood.genes, brood.parents, brood.notes)
    genes = generation.population.genes
    pair = operator(genes.take(rows[0::2], axis=0), genes.take(rows[1::2], axis=0), space, rng)
    if not isinstance(operator, Operator):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(
                f"crossover must return two arrays of children, got a {type(pair).__name__}"
            )
        check = partial(checked_genes, "crossover returned", space=space, count=len(rows) // 2)
        pair = check(pair[0]), check(pair[1])
    children = np.empty((len(rows), space.size), dtype=space.dtype)
    children[0::2], children[1::2] = pair
    return Offspring(generation, children[:count], rows[:count])


def mutate(operator: Mutation, offspring: Offspring) -> Offspring:
    generation, genes = offspring.generation, offspring.genes
    space, rng = generation.space, generation.rng("mutation")
    if not len(genes):
        return offspring
    if isinstance(operator, ContextMutation):
        brood = operator.mutate(Brood(genes, offspring.parents, offspring.notes), generation, rng)
        return Offspring(generation, brood.genes, brood.parents, brood.notes)
    if isinstance(operator, Operator):
        mutants = operator(genes, space, rng)
    else:
        mutants = operator(genes.copy(), space, rng)
        mutants = checked_genes("mutation returned", mutants, space, len(genes))
    return Offspring(generation, mutants, offspring.parents, offspring.notes)


def turn_of(operator: object) -> AbstractContextManager[None]:
    """Holds linear algebra to one thread, if the operator uses any."""
    uses_blas = isinstance(operator, Operator) and operator.uses_blas
    return single_threaded if uses_blas else nullcontext()


def assist(
    operator: Assisted, generation: Generation, branch: Branch, turn: ExitStack
) -> Assistance:
    rng = generation.rng("assisted")
    if isinstance(operator, Operator):
        with turn, limited_here() if operator.uses_blas else nullcontext():
            return operator(generation, _TakingTurns(branch, operator, turn), rng)
    assistance = operator(generation, _CheckedEvaluate(branch, generation.space), rng)
    return checked_assistance("assisted returned", assistance, generation)


class _TakingTurns:
    """Evaluates for a built-in operator, which gives up its turn while the user's functions run."""

    def __init__(self, branch: Branch, operator: Operator, turn: ExitStack) -> None:
        self._branch, self._operator, self._turn = branch, operator, turn
        self.constraints = (
            partial(self._call, branch.constraints) if branch.skips_infeasible else None
        )

    @property
    def remaining(self) -> int:
        return self._branch.remaining

    def __call__(self, genes: Genes, /) -> Population:
        return self._call(self._branch, genes)

    def _call(self, function: Callable[[Genes], _T], genes: Genes) -> _T:
        self._turn.close()
        answer = function(genes)
        self._turn.enter_context(turn_of(self._operator))
        return answer


class _CheckedEvaluate:
    def __init__(self, branch: Branch, space: Space) -> None:
        self._branch, self._space = branch, space

    @property
    def remaining(self) -> int:
        return self._branch.remaining

    def __call__(self, genes: Genes, /) -> Population:
        return self._branch(checked_genes("evaluate got", genes, self._space))


def survive(
    operator: Replacement,
    evaluated: Evaluated,
    assistance: Assistance,
    late_results: Callable[[], Population],
) -> Population:
    generation = evaluated.generation
    if not generation.offspring_count:
        return _after_rest(generation, assistance, late_results())
    survivors = operator(evaluated.outcome(assistance), generation.rng("merge"))
    if isinstance(operator, Operator):
        return survivors
    size = len(generation.population)
    return checked_population("replacement returned", survivors, generation, size)


def _after_rest(generation: Generation, assistance: Assistance, late: Population) -> Population:
    others = generation.population.join(late)
    state = {**generation.state, **assistance.state}
    pool = generation.judge.survivors(assistance.supers, others, state, generation.space)
    return pool.take(slice(len(generation.population)))
