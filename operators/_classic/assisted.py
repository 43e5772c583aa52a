"""Assisted crossover as Camilo and Yamanaka published it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Assistance, Context, Evaluate, Operator
from operators._groups import Groups, freeze_groups, group_of_each_gene, resolve_groups
from operators._spaces.base import Space
from operators._validation import require_count

_BATCH_GENES = 500_000
"""A round has groups × mothers children, too many to build at once in a large space."""


@dataclass(frozen=True)
class AssistedCrossover(Operator):
    """Breed the fittest individual with the next `mothers`, one group of genes at a time.

    The best child replaces the father if it is strictly fitter, until a round brings no gain.
    `groups` holds sizes or lists of positions; None takes the space's own.
    """

    mothers: int = 15
    groups: Groups | None = None

    def __post_init__(self) -> None:
        require_count("mothers", self.mothers)
        if self.groups is not None:
            object.__setattr__(self, "groups", freeze_groups(self.groups))

    def check(self, space: Space) -> None:
        resolve_groups(self.groups, space)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        family = context.population.best(1 + self.mothers)
        founder, mothers = family.take(slice(1)), family.genes[1:]
        father, rounds = founder, 0
        while evaluate.remaining:
            rounds += 1
            fittest = father
            for children in self._children(father.genes, mothers, context.space):
                challenger = evaluate(children).best()
                if challenger.beats(fittest)[0]:
                    fittest = challenger
                if not evaluate.remaining:
                    break
            if fittest is father:
                break
            father = fittest
        return Assistance(father.take(father.beats(founder)), rounds)

    def _children(self, father: Genes, mothers: Genes, space: Space) -> Iterator[Genes]:
        """Every child of one round, group by group, in batches."""
        group_of_gene = group_of_each_gene(self.groups, space)
        total, batch = (group_of_gene.max() + 1) * len(mothers), max(_BATCH_GENES // space.size, 1)
        for start in range(0, total, batch):
            group, mother = np.divmod(np.arange(start, min(start + batch, total)), len(mothers))
            yield space.donate(father, mothers[mother], group_of_gene == group[:, None])
