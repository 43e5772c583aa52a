"""The discrete default's assisted operator, which begins with the guided loop."""

from dataclasses import dataclass

from numpy.random import Generator

from operators._arrays import Genes
from operators._contracts import Assistance, Context, Evaluate
from operators._discrete.assisted import LinkageAssisted
from operators._guided.attempts import GuidedStart
from operators._guided.handover import batch_at
from operators._spaces.base import Space


@dataclass(frozen=True, kw_only=True)
class GuidedLinkage(LinkageAssisted):
    """With `screen`, the run begins with children that a surrogate of all evaluations picks."""

    @property
    def _start(self) -> GuidedStart:
        screen = None if self.screen and self.alter else 0
        return GuidedStart(screen, self.batch, self.mothers, self.groups)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes | None:
        design = self._start.first_sample(space, self._batch(0), count, rng)
        return super().first_sample(space, count, rng) if design is None else design

    def works_alone(self, context: Context) -> bool:
        return self._start.is_due(context) or super().works_alone(context)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        if self._start.is_due(context):
            return self._start(context, evaluate, self._batch(context.spent), rng)
        return super().__call__(context, evaluate, rng)

    def _batch(self, spent: int) -> int:
        return self.children or self.batch or batch_at(spent)
