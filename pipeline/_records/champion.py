"""The best solution of a noisy run, which only scores taken after it was chosen can speak for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from operators import Population
from operators.engine import Floats, Stored

CONFIRMATION = "confirmation"
"""The branch of those evaluations."""


@dataclass(frozen=True, eq=False)
class Tally(Stored):
    """In the state of every noisy run."""

    prefix = "champion."

    values: Floats
    violations: Floats
    generation: int
    """In which the champion was chosen."""
    spent: int
    """The run's evaluations when a solution was last sent to be confirmed."""
    record: float
    """The highest median of any feasible champion."""

    @staticmethod
    def empty() -> Tally:
        return Tally(np.empty(0), np.empty(0), -1, 0, -math.inf)

    @property
    def standard_error(self) -> float | None:
        count = len(self.values)
        if count < 2 or not np.isfinite(self.values).all():
            return None
        return math.hypot(*(self.values - self.mean)) / math.sqrt(count * (count - 1))

    @property
    def mean(self) -> float:
        """Exact if all values are equal."""
        median = lower_median(self.values)
        if not math.isfinite(median) or (self.values == median).all():
            return median
        return float(self.values.mean())

    def counting(
        self, fresh: Population, generation: int, champion: Population
    ) -> tuple[Tally, Population, bool]:
        """With a generation's confirmations: the tally, the champion, and whether that is progress.

        A later choice takes the title whatever it scores, as to compare would favour luck. It is
        turned down only if it fails, or breaks the constraints by more.
        """
        fresh = fresh.take(~np.isnan(fresh.values))
        if not len(fresh) or generation < self.generation:
            return self, champion, False
        new = generation > self.generation
        genes = fresh.genes[:1] if new else champion.genes
        # A repair that draws at random makes other solutions of one.
        fresh = fresh.take((fresh.genes == genes).all(axis=1))
        earlier = slice(0 if new else None)
        values = np.append(self.values[earlier], fresh.values)
        violations = np.append(self.violations[earlier], fresh.violations)
        violation, before = lower_median(violations), champion.violations.min(initial=math.inf)
        if new and violation > before:
            return self, champion, False
        record = self.record if violation else max(self.record, lower_median(values))
        tally = replace(
            self, values=values, violations=violations, generation=generation, record=record
        )
        champion = Population(genes, np.array([tally.mean]), np.array([violation]))
        return tally, champion, record > self.record or violation < before


def lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])
