"""Assisted crossover for numbers, with mothers made for the purpose."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes
from operators._contracts import Assistance, Context, Evaluate
from operators._groups import Groups, freeze_groups, resolve_groups
from operators._guided.prediction import judged, predicted
from operators._models.box import Box
from operators._models.quadratic import MAX_SEPARABLE
from operators._numbers.distribution import Distribution
from operators._numbers.exploration import Exploration
from operators._numbers.suitability import NumberOperator
from operators._spaces.base import Space
from operators._validation import require_count, require_flag

_WAVE = 16
"""A generation of a multiple of this many solutions keeps 2, 4, 8 or 16 workers busy."""
_MAX_MOTHERS = 1_000
_BATCH_GENES = 5_000_000


@dataclass(frozen=True)
class GuidedCrossover(NumberOperator):
    """Breed the best with `mothers` that are made to order, in one batch a generation.

    With `explore`, a mother donates one of the `groups`, placed where that group's earlier
    donations leave most hope, and one child combines the gains of all groups. While those gains add
    up there are `burst` more mothers. With `predict`, two mothers come from a quadratic fitted to
    recent individuals, in up to 100 genes, and donate everything.

    `mothers=None` takes 2, or a few more if that fills the generation to a multiple of 16.
    """

    mothers: int | None = None
    groups: Groups | None = None
    explore: bool = True
    burst: int = 32
    predict: bool = True

    def __post_init__(self) -> None:
        if self.mothers is not None:
            require_count("mothers", self.mothers, maximum=_MAX_MOTHERS)
        if self.groups is not None:
            object.__setattr__(self, "groups", freeze_groups(self.groups))
        require_count("burst", self.burst, 0, _MAX_MOTHERS)
        require_flag("explore", self.explore)
        require_flag("predict", self.predict)
        if not (self.explore or self.predict):
            raise ValueError(
                "explore=False with predict=False leaves no mothers; use assisted=None instead"
            )

    def check(self, space: Space) -> None:
        super().check(space)
        if self.groups is not None:
            resolve_groups(self.groups, space)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        count = self.mothers or _filling(context.offspring_count)
        father, state = context.population.best(), dict[str, Floats]()
        # Fitness may be infinite or huge. What that turns into NaN is passed over.
        with np.errstate(all="ignore"):
            exploration = Exploration.resume(context, self.groups, rng) if self.explore else None
            if exploration and exploration.paying:
                count += self.burst
            count = min(count, max(_BATCH_GENES // context.space.size, 2))
            genes = peaks = self._predicted(context, father.genes)[:count]
            if exploration and count > len(peaks):
                genes = np.concatenate([peaks, exploration.breed(count - len(peaks), rng)])
        if not len(genes):
            return Assistance(father.take(slice(0)))

        children = evaluate(genes)
        # An explorer's father may predate a restart, and must not pull the new population back.
        wins = children.beats(context.best)
        if len(peaks):
            hits = children.beats(father)[: len(peaks)]
            wins[: len(peaks)] |= hits
            state.update(judged(bool(hits.any()), context))
        if exploration and len(genes) > len(peaks):
            with np.errstate(all="ignore"):
                state.update(exploration.learn(children.take(slice(len(peaks), None))))
        supers = children.take(wins)
        return Assistance(supers.best() if len(supers) > 1 else supers, 1, state)

    def _predicted(self, context: Context, father: Genes) -> Genes:
        size, shape = Box(context.space).size, Distribution.load(context.state)
        if not self.predict or size > MAX_SEPARABLE:
            return father[:0]
        return predicted(father, context, shape.whitened(np.eye(size)) if shape else None)


def _filling(offspring: int) -> int:
    """How many children, 2 or more, complete the last wave, unless that is out of proportion."""
    count = 2 + -(2 + offspring) % _WAVE
    return count if 2 * count <= offspring else 2
