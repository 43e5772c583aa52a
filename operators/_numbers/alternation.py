"""Restarts that try small local populations where a larger one has not helped."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._contracts import Context, Restart
from operators._models.coordinates import sample
from operators._numbers.box import Box, holder
from operators._numbers.distribution import INHERITED, MAX_CORRELATED
from operators._numbers.restarts import Attempt, GrowingRestarts
from operators._stored import Stored
from operators._validation import require_flag

_LOCAL_STEPS = 0.02, 0.1
"""The range of a local attempt's first step, in fractions of each gene's range."""


@dataclass(frozen=True)
class _Turn(Stored):
    prefix = "turn."

    began: int = 0
    """The run's evaluations when the last large attempt began."""
    ends: int = 0
    """Those up to which local attempts follow it; 0 while it goes on."""


@dataclass(frozen=True)
class AlternatingRestarts(GrowingRestarts):
    """`GrowingRestarts` for which bounds that stand for "unbounded" cost no digits.

    With `alternate`, a large attempt that does not beat the run's best is followed by as many
    evaluations of small ones around random points: where basins show no trend, only their number
    counts.
    """

    alternate: bool = True
    widest = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_flag("alternate", self.alternate)

    def _afresh(self, attempt: Attempt, context: Context, rng: Generator) -> tuple[Restart, int]:
        turn, box = _Turn.load(context.state) or _Turn(), Box(context.space)
        spent = context.canonical_evaluations + context.assisted_evaluations
        if turn.began and not turn.ends and not context.best.leads(holder(attempt.inherited)):
            turn = _Turn(turn.began, 2 * spent - turn.began)
        if not (self.alternate and spent < turn.ends and box.size <= MAX_CORRELATED):
            restart, size = super()._afresh(attempt, context, rng)
            return Restart(restart.genes, _Turn(spent).entries()), size
        step = np.exp(rng.uniform(*np.log(_LOCAL_STEPS)))
        steps = rng.normal(0, step, (attempt.first_size, box.size))
        genes = box.moved(sample(context.space, 1, rng), steps)
        return Restart(genes, {**turn.entries(), INHERITED: step * np.eye(box.size)}), attempt.size
