"""The father from one generation to the next, and the gains that his children made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators._arrays import Genes, State
from operators._contracts import Context
from operators._population import Population
from operators._spaces.layout import Layout

_MAX_GAINS = 64


@dataclass(frozen=True, eq=False)
class Lineage:
    father: Population
    since: int
    """The first generation whose father was this fit."""
    gains: Genes
    """The previous father, followed by those of his children who beat him, best first."""

    @staticmethod
    def load(context: Context, drift: bool) -> Lineage:
        """The fittest individual or, with `drift`, the last father's heir if he is as fit."""
        state, best = context.state, context.population.best()
        if "lineage.father" not in state:
            return Lineage(best, context.number, best.genes)
        if state["lineage.fitness"].tolist() != [best.values[0], best.violations[0]]:
            return Lineage(best, context.number, state["lineage.gains"])
        if drift:
            best = Population(state["lineage.father"], best.values, best.violations)
        return Lineage(best, int(state["lineage.since"][0]), state["lineage.gains"])

    def age(self, context: Context) -> int:
        """The generations since the father last gained."""
        return context.number - self.since

    def save(self) -> State:
        return {
            "lineage.father": self.father.genes,
            "lineage.fitness": np.concatenate([self.father.values, self.father.violations]),
            "lineage.since": np.array([self.since]),
            "lineage.gains": self.gains,
        }

    def after(
        self, children: Population, winners: int, number: int, drifts: bool = True
    ) -> Lineage:
        """Succeeded by the best child if `winners` beat the father, else by an equal one."""
        father = self.father
        if winners:
            gains = np.concatenate([father.genes, children.best(min(winners, _MAX_GAINS)).genes])
            return Lineage(children.best(), number + 1, gains)
        equals = np.flatnonzero(~father.beats(children))
        heir = children.take(equals[-1:]) if len(equals) and drifts else father
        return Lineage(heir, self.since, father.genes)

    def combinations(self, layout: Layout) -> Genes:
        """The father with all of the last gains, and with the better half of them.

        Made a generation late, they join a wide batch rather than keep every worker but two
        waiting. A gain is left out if a better one shares a gene with it, or if a label or an item
        has since changed there, which also keeps permutations valid.
        """
        base, gains = self.gains[0], self.gains[1:]
        if not len(gains):
            return gains
        children = [self.father.genes[0]]
        taken = (children[0] != base) & ~layout.numeric
        differences = gains != base
        for part, _ in layout.subsets:
            # A subset's genes are sorted, so they change only as a whole.
            differences[:, part] = differences[:, part].any(axis=1, keepdims=True)
        for gain, changed in zip(gains, differences, strict=True):
            if not (changed & taken).any():
                children.append(np.where(changed, gain, children[-1]))
                taken |= changed
        return np.array([children[-1], children[len(children) // 2]])
