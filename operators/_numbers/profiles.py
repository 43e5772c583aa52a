"""What each group of genes has done for one father, and which donation to try next."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.layout import Layout, layout_of
from operators._stored import Stored

MAX_GROUPS = 1_024
"""For one father. In a larger space each father gets another random choice of the groups."""

_MARGIN = 0.01
"""The gain that a gap is asked for, as a share of its row's spread. More explores more evenly."""
_URGENT = 1e9


@dataclass(frozen=True, eq=False)
class Profiles(Stored):
    """For each group, a line through the father and the gains measured along it.

    A single gene's line is its whole range. A larger group's points at a mother. Every array of
    measurements has a row per group, sorted by offset and padded with NaN.
    """

    prefix = "profiles."

    father: Genes
    value: float
    violation: float
    group_of_gene: Indices
    direction: Floats
    """Per gene; 0 for one that is in no group."""
    ends: Floats
    offsets: Floats
    gains: Floats
    """NaN also where a child failed or broke a constraint that the father keeps."""
    tried: int

    @staticmethod
    def through(
        father: Population, mother: Genes, groups: list[Indices], space: Space, rng: Generator
    ) -> Profiles | None:
        """Profiles that hold the father alone; None if no group can vary."""
        genes, layout = father.genes[0], layout_of(space)
        room, towards = layout.gaps(layout.low, genes), layout.gaps(genes, mother)
        varies = (layout.low != layout.high) & space.active(father.genes)[0]
        towards = np.where(towards == 0, 1e-30, towards) * varies
        group_of_gene, direction = np.zeros(len(genes), dtype=np.intp), np.zeros(len(genes))
        ends: list[tuple[float, float]] = []
        for index in rng.permutation(len(groups)):
            group = groups[index]
            leader = group[np.abs(towards[group]).argmax()]
            if towards[leader]:
                group_of_gene[group], direction[group] = len(ends), towards[group] / towards[leader]
                ends.append((-room[leader], 1 - room[leader]))
            if len(ends) == MAX_GROUPS:
                break
        if not ends:
            return None
        zeros = np.zeros((len(ends), 1))
        value, violation = float(father.values[0]), float(father.violations[0])
        return Profiles(
            genes, value, violation, group_of_gene, direction, np.array(ends), zeros, zeros, 0
        )

    @property
    def sweeps(self) -> float:
        """Children so far, per group."""
        return self.tried / len(self.ends)

    @property
    def sire(self) -> Population:
        """The father with his evaluation."""
        return Population(self.father[None], np.array([self.value]), np.array([self.violation]))

    def propose(self, count: int, rng: Generator) -> tuple[Indices, Floats]:
        """The groups whose turn it is, and the most promising offset in each."""
        total = len(self.ends)
        turns = np.arange(count)
        groups = (self.tried + turns) % total
        rows, within, choice = groups[:total], turns % total, turns // total
        ends = self.ends[rows]
        places, merits = _candidates(self.offsets[rows], self.gains[rows], ends, rng)
        ranked = np.argsort(-merits, axis=1, kind="stable")
        picks = ranked[within, np.minimum(choice, ranked.shape[1] - 1)]
        known = (merits[within, picks] > 0) & (choice < ranked.shape[1])
        return groups, np.where(known, places[within, picks], ends[within, 0] + rng.random(count))

    def children(self, groups: Indices, offsets: Floats, layout: Layout) -> Genes:
        """The father with one group each moved along its line."""
        steps = (self.group_of_gene == groups[:, None]) * self.direction * offsets[:, None]
        return layout.shifted(np.broadcast_to(self.father, steps.shape), steps)

    def best_donations(self, or_none: bool) -> tuple[Floats, Floats]:
        """Each group's best offset and its gain. With `or_none` the father's own genes compete."""
        gains = np.fmax(self.gains, -np.inf)
        if not or_none:
            gains[self.offsets == 0] = -np.inf
        best = np.arange(len(gains)), gains.argmax(axis=1)
        taken = gains[best] > (0 if or_none else -np.inf)
        return np.where(taken, self.offsets[best], 0), np.where(taken, gains[best], 0)

    def combined(self, offsets: Floats, layout: Layout) -> Genes:
        """The father with every group moved by its offset."""
        return layout.shifted(self.father, offsets[self.group_of_gene] * self.direction)

    def inherited_by(self, child: Population, offsets: Floats, gains: Floats) -> Profiles:
        """The same measurements, seen from the child that combined these donations."""
        return replace(
            self,
            father=child.genes[0],
            value=float(child.values[0]),
            violation=float(child.violations[0]),
            ends=self.ends - offsets[:, None],
            offsets=self.offsets - offsets[:, None],
            gains=self.gains - gains[:, None],
        )

    def gains_of(self, children: Population) -> Floats:
        """Over the father: in fitness, or in violation if he is infeasible."""
        if self.violation:
            gains = np.where(
                np.isnan(children.values), np.nan, self.violation - children.violations
            )
        else:
            gains = np.where(children.violations > 0, np.nan, children.values - self.value)
        return np.where(np.isfinite(gains), gains, np.nan)

    def recording(self, groups: Indices, offsets: Floats, gains: Floats) -> Profiles:
        total, turns = len(self.ends), self.tried + np.arange(len(groups))
        columns, rows = 1 + turns // total, groups[:total]
        table = np.full((2, total, columns[-1] + 1), np.nan)
        table[:, :, : self.offsets.shape[1]] = self.offsets, self.gains
        table[:, groups, columns] = offsets, gains
        table[:, rows] = table[:, rows[:, None], table[0, rows].argsort(axis=1, kind="stable")]
        return replace(self, offsets=table[0], gains=table[1], tried=int(turns[-1]) + 1)


def _candidates(
    offsets: Floats, gains: Floats, ends: Floats, rng: Generator
) -> tuple[Floats, Floats]:
    """Untried offsets for each row, with merits that are positive where they are worth a child.

    First come the line's ends, then the top of the most promising parabola, then the gaps in which
    the gentlest curve would reach a new best (the STEP rule of Swarzberg, Seront and Bersini).
    """
    depths = np.fmax.reduce(gains, axis=1, keepdims=True) - gains
    depths /= np.fmax.reduce(depths, axis=1, keepdims=True) + 1e-300
    depths = np.fmin(depths, 1)
    widths = offsets[:, 1:] - offsets[:, :-1]
    roots = np.sqrt(depths + _MARGIN)
    ease = widths / (roots[:, 1:] + roots[:, :-1])
    middles = offsets[:, :-1] + widths * rng.uniform(0.4, 0.6, widths.shape)

    untried = np.column_stack([offsets[:, 0], np.fmax.reduce(offsets, axis=1)]) != ends
    places, merits = [ends, middles], [untried * 2 * _URGENT, ease]
    if offsets.shape[1] > 2:
        # Parabolas creep up on a kink from one side, so every third turn closes the other.
        refine = _best_parabola if offsets.shape[1] % 3 else _tighter_bracket
        place, useful = refine(offsets, depths, widths)
        places.append(place[:, None])
        merits.append(useful[:, None] * _URGENT)
    return np.concatenate(places, axis=1), np.concatenate(merits, axis=1)


def _best_parabola(offsets: Floats, depths: Floats, widths: Floats) -> tuple[Floats, Mask]:
    """Of the parabolas through a local best and its neighbours, each row's highest top."""
    slopes = (depths[:, 1:] - depths[:, :-1]) / widths
    left, right = slopes[:, :-1], slopes[:, 1:]
    bends = (right - left) / (widths[:, 1:] + widths[:, :-1])
    shifts = -(left + bends * widths[:, :-1]) / (2 * bends)
    heights = np.where((left < 0) & (right > 0), bends * shifts**2 - depths[:, 1:-1], 0)
    top = np.arange(len(offsets)), heights.argmax(axis=1)
    return (offsets[:, 1:-1] + shifts)[top], heights[top] > 1e-18


def _tighter_bracket(offsets: Floats, depths: Floats, widths: Floats) -> tuple[Floats, Mask]:
    """A point in the wider of the gaps beside each row's best, nearer the narrower the other is."""
    beside = (depths[:, 1:] == 0) != (depths[:, :-1] == 0)
    gap = np.arange(len(offsets)), np.where(beside, widths, 0).argmax(axis=1)
    step = np.sqrt(np.where(beside, widths, np.inf).min(axis=1) * widths[gap]) / 2
    left, right = depths[:, :-1][gap], depths[:, 1:][gap]
    places = offsets[:, :-1][gap] + np.where(left == 0, step, widths[gap] - step)
    return places, beside[gap] & (widths[gap] > 1e-9) & (left + right > 1e-12)
