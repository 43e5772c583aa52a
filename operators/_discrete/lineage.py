"""The father from one generation to the next, and the gains that his children made."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operators._arrays import Floats, Genes
from operators._contracts import Context
from operators._moves import merged
from operators._population import Population, rank_key
from operators._spaces.layout import Layout
from operators._stored import Stored

_MAX_GAINS = 64


@dataclass(frozen=True, eq=False)
class Lineage(Stored):
    prefix = "lineage."

    genes: Genes
    key: Floats
    """The father's row, and his rank key."""
    since: int
    """The first generation whose father was this fit."""
    gains: Genes
    """The previous father, followed by those of his children who beat him, best first."""

    @staticmethod
    def current(context: Context, drift: bool) -> Lineage:
        """The fittest individual or, with `drift`, the last father's heir if he is as fit."""
        last, best = Lineage.load(context.state), context.population.best()
        if last is None or (last.key != rank_key(best)).any():
            gains = last.gains if last else best.genes
            return Lineage(best.genes, rank_key(best), context.number, gains)
        return last if drift else replace(last, genes=best.genes)

    @property
    def father(self) -> Population:
        return Population(self.genes, self.key[:1], self.key[1:])

    def age(self, context: Context) -> int:
        """The generations since the father last gained."""
        return context.number - self.since

    def after(
        self, children: Population, winners: int, number: int, drifts: bool = True
    ) -> Lineage:
        """Succeeded by the best child if `winners` beat the father, else by an equal one."""
        father = self.father
        if winners:
            gains = np.concatenate([father.genes, children.best(min(winners, _MAX_GAINS)).genes])
            return Lineage(children.best().genes, rank_key(children.best()), number + 1, gains)
        equals = np.flatnonzero(~father.beats(children))
        heir = children.take(equals[-1:]) if len(equals) and drifts else father
        return replace(self, genes=heir.genes, gains=father.genes)

    def combinations(self, layout: Layout) -> Genes:
        """The father with all of the last gains, and with the better half of them.

        Made a generation late, they join a wide batch rather than keep every worker but two
        waiting.
        """
        moves = ((self.gains[0], child, 0) for child in self.gains[1:])
        versions, _ = merged(self.father.genes[0], moves, layout)
        return versions[[-1, len(versions) // 2]] if len(versions) > 1 else versions[:0]
