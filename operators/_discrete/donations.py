"""Children of the father and one mother, who donates one group."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices, Mask
from operators._contracts import Context
from operators._discrete.linkage import LINKS, linked_groups
from operators._discrete.sweep import Sweep
from operators._moves import MOVES, change, log_uniform, mutated, segments
from operators._spaces.layout import layout_of

GIVEN, SEGMENT, LINKED, SLACK, TRADE, NEAR = range(6)
KINDS = NEAR + MOVES
"""The last kinds take the one small change in which a mother differs, one kind for each move."""


@dataclass(frozen=True, eq=False)
class Donors:
    """The mothers of a generation, and all that decides which groups they may donate."""

    mothers: Genes
    alter: bool
    explores: bool
    """Whether a child may differ from the father outside the group."""
    group_of_gene: Indices
    sweep: Sweep
    context: Context

    def children(self, father: Genes, kinds: Indices, rng: Generator) -> Genes:
        """One child for each of `kinds`."""
        space, layout, count = self.context.space, layout_of(self.context.space), len(kinds)
        groups = np.zeros((count, space.size), dtype=bool)
        for kind, number in enumerate(np.bincount(kinds)[:NEAR].tolist()):
            if number:
                groups[kinds == kind] = self.groups(kind, number, rng)

        mothers = self.mothers[rng.integers(len(self.mothers), size=count)]
        if self.alter:
            self._alter(mothers, father, groups, kinds, rng)
        children = space.donate(father, mothers, groups)
        changes = (kinds >= NEAR).astype(np.intp)
        if self.explores:
            # The last children are used only when the first are not new, so they go further.
            changes += np.maximum(6 * np.arange(count) // max(count, 1) - 3, 0)
        rows = np.flatnonzero(changes)
        moves = (kinds[rows] - NEAR) % MOVES
        children[rows] = mutated(children[rows], changes[rows], moves, layout, rng)
        return children

    def _alter(
        self, mothers: Genes, father: Genes, groups: Mask, kinds: Indices, rng: Generator
    ) -> None:
        """Make a third of the mothers random, and a third unlike the father in the whole group."""
        space, draws = self.context.space, rng.random(len(mothers))
        strangers = np.flatnonzero(draws < 1 / 3)
        mothers[strangers] = space.sample(len(strangers), rng)
        layout = layout_of(space)
        if len(layout.free):
            opposed = np.flatnonzero((draws > 2 / 3) | (kinds == SLACK) | (kinds == TRADE))
            mothers[opposed] = father
            rows, columns = groups[opposed].nonzero()
            change(mothers, opposed[rows], columns, layout, rng)

    def groups(self, kind: int, count: int, rng: Generator) -> Mask:
        size = self.context.space.size
        if kind == GIVEN:
            picks = rng.integers(self.group_of_gene.max() + 1, size=(count, 1))
            groups: Mask = self.group_of_gene == picks
            return groups
        if kind == SEGMENT:
            return segments(log_uniform(2, size / 2 + 2, count, rng).astype(np.intp), size, rng)
        if kind == LINKED:
            return linked_groups(self.context.state[LINKS], count, rng)
        if kind == TRADE:
            return self.sweep.trade_groups(count, rng)
        return self.sweep.slack_groups(count, layout_of(self.context.space), rng)
