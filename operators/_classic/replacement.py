"""Ways to merge parents, offspring and super individuals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Scores
from operators._contracts import Operator, Outcome
from operators._dominance import firsts
from operators._population import Population
from operators._validation import require_callable, require_count


@dataclass(frozen=True)
class Elitist(Operator):
    """The next population is the offspring plus the `elites` fittest of the current one.

    A super individual that beats the current best takes an elite's place, the least fit first.
    With no elites it overwrites the child whose row `overwrite(scores, rng)` returns, by default
    the worst. With several objectives a super individual has to add to the population's front.
    """

    ranks_several = True

    elites: int = 1
    overwrite: Callable[[Scores, Generator], int] | None = None

    def __post_init__(self) -> None:
        require_count("elites", self.elites, minimum=0)
        if self.overwrite is not None:
            require_callable("overwrite", self.overwrite)

    def __call__(self, outcome: Outcome, rng: Generator) -> Population:
        offspring, supers = outcome.offspring, outcome.supers
        elites = outcome.population.best(self.elites)
        if len(supers):
            supers = supers.take(supers.surpasses(outcome.population))
            supers = supers.best(self.elites or len(offspring))
            if self.elites:
                elites = elites.take(slice(self.elites - len(supers)))
            else:
                for _ in range(len(supers)):
                    offspring = self._without_one(offspring, rng)
            elites = supers.join(elites)
        return offspring.join(elites)

    def _without_one(self, offspring: Population, rng: Generator) -> Population:
        if self.overwrite is None:
            row = int(offspring.order[-1])
        else:
            row = self.overwrite(offspring.scores, rng)
            require_count("the row that overwrite returned", row, 0, len(offspring) - 1)
        return offspring.take(np.arange(len(offspring)) != row)


@dataclass(frozen=True)
class NonDominated(Operator):
    """The merge of NSGA-II: the best of the parents, offspring and super individuals together.

    Whole levels of non-dominated sorting survive, and of the last level the least crowded.
    A solution survives twice only if there are too few distinct ones.
    """

    ranks_several = True

    def __call__(self, outcome: Outcome, rng: Generator) -> Population:
        pool = outcome.supers.join(outcome.offspring, outcome.population)
        first = firsts(pool.genes)
        size = len(outcome.population)
        return pool.take(first).best(size).join(pool.take(~first)).take(slice(size))
