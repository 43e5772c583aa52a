"""The default restarts of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import State
from operators._contracts import Context, Outcome, Restart
from operators._discrete.suitability import Discrete
from operators._moves import neighbour_count
from operators._population import Population
from operators._spaces.layout import layout_of
from operators._validation import require_count

STALLED = "restarts.stalled"
_LOCAL = ("restarts.", "sweep.", "lineage.", "prediction.")
"""The state that describes the place being left, rather than the problem."""
_LEAST = 10
_TRIES = 16
"""Offspring for each small change that a solution allows."""


@dataclass(frozen=True)
class StallRestarts(Discrete):
    """Start from a random population after `patience` generations without a fitter individual.

    The default patience grows with the number of small changes that a solution allows. What the
    other operators have learned is kept. A noisy run never restarts, as its stalls are luck.
    """

    patience: int | None = None

    def __post_init__(self) -> None:
        if self.patience is not None:
            require_count("patience", self.patience)

    def __call__(self, context: Context, rng: Generator) -> Restart | None:
        patience = self.patience or _default_patience(context)
        if context.noisy or _stalled(context) < patience:
            return None
        genes = context.space.sample(len(context.population), rng)
        kept = {name: array for name, array in context.state.items() if not name.startswith(_LOCAL)}
        return Restart(genes, kept)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        gained = survivors.leads(context.population)
        return {STALLED: np.array([0 if gained else _stalled(context) + 1])}


def _stalled(context: Context) -> int:
    return int(context.state[STALLED][0]) if STALLED in context.state else 0


def _default_patience(context: Context) -> float:
    return _LEAST + _TRIES * neighbour_count(layout_of(context.space)) / len(context.population)
