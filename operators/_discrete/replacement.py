"""The default replacement of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Mask
from operators._contracts import Operator, Outcome
from operators._dominance import firsts
from operators._novelty import fingerprints
from operators._population import Population
from operators._validation import require_flag


@dataclass(frozen=True)
class FittestDistinct(Operator):
    """Keep the fittest distinct individuals of the parents, offspring and super individuals.

    Among equals the newer stays, so the population drifts across plateaus. With `families`, a
    parent and its children yield one survivor, which keeps numbers spread out for longer.
    """

    families: bool = False

    def __post_init__(self) -> None:
        require_flag("families", self.families)

    def __call__(self, outcome: Outcome, rng: Generator) -> Population:
        pool = outcome.supers.join(outcome.offspring, outcome.population)
        order = pool.order
        wanted = firsts(fingerprints(pool.genes)[order])
        if self.families and outcome.parents is not None:
            wanted &= _heads_of_families(outcome, pool)
        # A small space may hold too few distinct solutions, and then repeats fill up.
        ranked = np.concatenate([order[wanted], order[~wanted]])
        return pool.take(ranked[: len(outcome.population)])


def _heads_of_families(outcome: Outcome, pool: Population) -> Mask:
    """For each of the pool, best first, whether it is the fittest of its family."""
    population = outcome.population
    fathers = np.full(len(outcome.supers), population.order[0])
    families = np.concatenate([fathers, outcome.parents, np.arange(len(population))])
    return firsts(families[pool.order])
