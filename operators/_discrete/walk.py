"""Annealing with a whole batch of children at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operators._arrays import Floats, Genes, Indices, Mask
from operators._moves import Move, merged
from operators._population import Population
from operators._spaces.layout import Layout
from operators._stored import Stored

_FATHERS = 8
_LOSSES = 128
_RANGE = 1e-150, 1e150
"""Differences are kept within these magnitudes, so that their ratios are finite."""
_MAX_MERGED = 256


@dataclass(frozen=True, eq=False)
class Walk(Stored):
    """A father who may step downhill."""

    prefix = "walk."

    genes: Genes
    values: Floats
    violations: Floats
    """The father, then those before him, whose children may still come in late."""
    mergers: Genes
    """The father with all of the accepted moves that he lacks, with half of them, and so on."""
    promises: Floats
    """For each merger, the number of its moves and the sum of their gains."""
    losses: Floats
    """What the latest children that were worse than their father lost."""

    @staticmethod
    def begin(father: Population, last: Walk | None) -> Walk:
        losses = last.losses if last else np.empty(0)
        mergers, promises = father.genes[:0], np.empty((0, 2))
        return Walk(father.genes, father.values, father.violations, mergers, promises, losses)

    @property
    def fathers(self) -> Population:
        return Population(self.genes, self.values, self.violations)

    @property
    def scale(self) -> float:
        """A typical loss."""
        return float(np.sort(self.losses)[len(self.losses) // 2]) if len(self.losses) else 1.0

    def temperature(self, acceptance: float) -> float:
        """The one at which that share of the latest losses would have been accepted."""
        if acceptance <= 0 or not len(self.losses):
            return 0.0
        logs = np.linspace(np.log(self.losses.min() / 20), np.log(self.losses.max()), 48)
        shares = np.exp(-self.losses / np.exp(logs)[:, None]).mean(axis=1)
        return float(np.exp(np.interp(acceptance, shares, logs)))

    def fathers_of(self, children: Genes) -> Indices:
        """For children that were repaired or are late, the nearest father; of equals the latest."""
        distances = (children[:, None] != self.genes).sum(axis=2)
        fathers: Indices = distances.argmin(axis=1)
        return fathers

    def with_losses(self, gains: Floats) -> Walk:
        losses = np.concatenate([self.losses, -gains[(gains < 0) & np.isfinite(gains)]])
        return replace(self, losses=losses[-_LOSSES:])

    def succeeded(self, heir: Population, moves: list[Move], layout: Layout) -> Walk:
        """The walk from `heir`, with the other accepted moves merged into him.

        Mergers are evaluated with the next batch, so that no worker waits for them, and a move
        that clashes with an earlier one is dropped.
        """
        versions, totals = merged(heir.genes[0], moves[:_MAX_MERGED], layout)
        counts = [count for halved in range(8) if (count := (len(versions) - 1) >> halved)]
        counts = counts[:1] + [count for count in counts[1:] if count >= 3]
        mergers, promises = versions[counts], np.array([counts, totals[counts]]).T
        line = self.fathers
        if (heir.genes[0] != self.genes[0]).any():
            line = heir.join(line.take(slice(_FATHERS - 1)))
        return Walk(line.genes, line.values, line.violations, mergers, promises, self.losses)


def gains_over(fathers: Population, children: Population) -> Floats:
    """What each child gained in fitness or, while both are infeasible, in violation.

    Losing or winning feasibility is beyond any amount of fitness, and so infinite.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        level = children.violations == fathers.violations
        gains = np.where(
            level, children.values - fathers.values, fathers.violations - children.violations
        )
    sizes = np.where(np.isfinite(gains), np.clip(np.abs(gains), *_RANGE), np.inf)
    sizes[(children.violations > 0) != (fathers.violations > 0)] = np.inf
    better: Mask = children.beats(fathers)
    return np.where(better, sizes, np.where(fathers.beats(children), -sizes, 0))
