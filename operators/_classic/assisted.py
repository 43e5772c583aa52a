"""Assisted crossover as Camilo and Yamanaka published it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Assistance, Context, Evaluate, Operator
from operators._groups import Groups, freeze_groups, group_of_each_gene, resolve_groups
from operators._population import Population
from operators._spaces.base import Space
from operators._validation import require_count

_BATCH_GENES = 500_000
"""A round has groups × mothers children, too many to build at once in a large space."""


@dataclass(frozen=True)
class AssistedCrossover(Operator):
    """Breed the fittest individual with the next `mothers`, one group of genes at a time.

    The best child replaces the father if it is strictly fitter, until a round brings no gain.
    `groups` holds sizes or lists of positions; None takes the space's own.

    With several objectives the father is drawn from the population's front, and only a child that
    dominates him replaces him.
    """

    ranks_several = True

    mothers: int = 15
    groups: Groups | None = None

    def __post_init__(self) -> None:
        require_count("mothers", self.mothers)
        if self.groups is not None:
            object.__setattr__(self, "groups", freeze_groups(self.groups))

    def check(self, space: Space) -> None:
        resolve_groups(self.groups, space)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        family = self._family(context.population, rng)
        founder, mothers = family.take(slice(1)), family.genes[1:]
        father, rounds = founder, 0
        while evaluate.remaining:
            rounds += 1
            fittest = father
            for children in self._children(father.genes, mothers, context.space):
                challengers = evaluate(children)
                if (wins := challengers.beats(fittest)).any():
                    fittest = challengers.take(wins).best()
                if not evaluate.remaining:
                    break
            if fittest is father:
                break
            father = fittest
        return Assistance(father.take(father.beats(founder)), rounds)

    def _family(self, population: Population, rng: Generator) -> Population:
        """The father, and then the mothers."""
        order = population.order
        if population.values.ndim > 1 and len(population.front):
            father = rng.choice(population.front)
            order = np.append(father, order[order != father])
        return population.take(order[: 1 + self.mothers])

    def _children(self, father: Genes, mothers: Genes, space: Space) -> Iterator[Genes]:
        """Every child of one round, group by group, in batches."""
        group_of_gene = group_of_each_gene(self.groups, space)
        total, batch = (group_of_gene.max() + 1) * len(mothers), max(_BATCH_GENES // space.size, 1)
        for start in range(0, total, batch):
            group, mother = np.divmod(np.arange(start, min(start + batch, total)), len(mothers))
            yield space.donate(father, mothers[mother], group_of_gene == group[:, None])
