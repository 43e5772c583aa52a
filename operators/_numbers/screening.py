"""Assisted crossover that begins a run alone, and pays only for what its models favour."""

from __future__ import annotations

from dataclasses import dataclass, replace

from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Assistance, Context, Evaluate
from operators._guided.attempts import GuidedStart
from operators._guided.handover import batch_at
from operators._guided.prediction import Schedule
from operators._numbers.descent import Descent
from operators._numbers.guided import GuidedCrossover
from operators._spaces.base import Space
from operators._validation import require_count, require_flag

POPULATION, _SMALLEST_POPULATION = 14, 6
_PROBING = 4


@dataclass(frozen=True)
class ScreenedCrossover(GuidedCrossover):
    """Works alone with models for up to `screen` evaluations, and then as `GuidedCrossover`.

    While it screens, a generation has `batch` children. They vary the father's `groups` or take
    them from the next `mothers`. `curvature` fits a quadratic to the best evaluations, and
    `descent` follows the models with quasi-Newton steps in many reals.
    """

    batch: int | None = None
    screen: int | None = None
    curvature: bool = True
    descent: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.batch is not None:
            require_count("batch", self.batch)
        if self.screen is not None:
            require_count("screen", self.screen, minimum=0)
        for name in ("curvature", "descent"):
            require_flag(name, getattr(self, name))

    @property
    def _start(self) -> GuidedStart:
        return GuidedStart(self.screen, self.batch, self.mothers, self.groups, self.curvature)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes | None:
        if self.batch and population_for(self.batch) == count:
            count = max(count, self.batch)
        return self._start.first_sample(space, self._batch(count, 0), count, rng)

    def works_alone(self, context: Context) -> bool:
        return self._start.is_due(context) or self._descent(context) is not None

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        if self._start.is_due(context):
            count = self._batch(len(context.population), context.spent)
            assistance = self._start(context, evaluate, count, rng)
        elif descent := self._descent(context):
            assistance = descent.step(context, evaluate, self.batch)
        else:
            return super().__call__(context, evaluate, rng)
        # After the models, the test of whether the groups are independent matters most.
        state = {**assistance.state, **Schedule(due=context.number + _PROBING).entries()}
        return replace(assistance, state=state)

    def _descent(self, context: Context) -> Descent | None:
        return Descent.due(context) if self.descent and self.screen != 0 else None

    def _batch(self, population: int, spent: int) -> int:
        return self.batch or max(batch_at(spent), population if population > POPULATION else 0)


def population_for(batch: int) -> int:
    """With two guided children, the chain's generations then have the size of the batch."""
    return max(batch - 2, _SMALLEST_POPULATION)
