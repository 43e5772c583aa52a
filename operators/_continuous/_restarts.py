"""When a population of reals has nothing more to give, and what follows it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, State
from operators._continuous._box import Box, RealOperator, holder, standing
from operators._continuous._distribution import Distribution
from operators._continuous._stored import Stored
from operators._contracts import Context, Outcome, Restart
from operators._population import Population
from operators._validation import require_flag, require_number

_MAX_POPULATION = 1_000
_MAX_GENES = 1_000_000
_RESOLUTION = 1e-12
_HOPELESS = 1e-3
"""A population whose values span less than this share of their gap to the best cannot close it."""


@dataclass(frozen=True, eq=False)
class _Attempt(Stored):
    """The search since the last restart."""

    prefix = "attempt."

    first_size: int
    """The population that the user chose."""
    size: int
    """The population of the last attempt that started afresh."""
    inherited: Floats
    """The standing of the run's best when this attempt began."""
    record: Floats
    """The best standing that the population's median has had."""
    stalled: int
    settled: int


@dataclass(frozen=True)
class GrowingRestarts(RealOperator):
    """Start afresh, with `growth` times the population, when it has converged or stalled.

    `abandon` ends an attempt as soon as it is settling far short of the run's best. With `polish`,
    a best solution that the population passed by gets a short attempt of its own.
    """

    growth: float = 2.0
    abandon: bool = True
    polish: bool = True

    def __post_init__(self) -> None:
        require_number("growth", self.growth, 1, 100)
        require_flag("abandon", self.abandon)
        require_flag("polish", self.polish)

    def __call__(self, context: Context, rng: Generator) -> Restart | None:
        attempt, space, best = _Attempt.load(context.state), context.space, context.best
        patience = 40 + 30 * space.size / len(context.population)
        if attempt is None or (attempt.settled < 3 and attempt.stalled < patience):
            return None
        size = attempt.size
        if self.polish and self._passed_by(context, attempt):
            genes = np.concatenate([best.genes, space.sample(attempt.first_size - 1, rng)])
        else:
            size = round(size * self.growth)
            if size > min(_MAX_POPULATION, _MAX_GENES / space.size):
                size = attempt.first_size
            genes = space.sample(size, rng)
        state = {
            name: array
            for name, array in context.state.items()
            if not name.startswith(Distribution.prefix)
        }
        following = _Attempt(attempt.first_size, size, standing(best, 0), _UNRANKED, 0, 0)
        return Restart(genes, {**state, **following.entries()})

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        size = len(survivors)
        attempt = _Attempt.load(context.state) or _Attempt(size, size, _UNRANKED, _UNRANKED, 0, 0)
        record, stalled = standing(survivors, survivors.order[size // 2]), 0
        if not holder(record)._leads(holder(attempt.record)):
            record, stalled = attempt.record, attempt.stalled + 1
        settled = attempt.settled + 1 if self._settled(survivors, context) else 0
        return _Attempt(
            attempt.first_size, attempt.size, attempt.inherited, record, stalled, settled
        ).entries()

    def _settled(self, population: Population, context: Context) -> bool:
        first, other = population.order[0], population.order[len(population) // 2]
        space, genes = Box(context.space).space, population.genes
        # Near 0 floats never run out of digits, so there the range sets the limit.
        reach = np.abs(genes[first]) + (0 if space.log else 1e-4 * space._range)
        if (np.abs(genes[first] - genes[other]) <= _RESOLUTION * reach).all():
            return True
        if population.violations[first]:
            top, middle = -float(population.violations[first]), -float(population.violations[other])
            goal = -float(context.best.violations[0])
        else:
            if population.violations[other]:
                return False
            top, middle = float(population.values[first]), float(population.values[other])
            goal = float(context.best.values[0])
        gap = goal - top if self.abandon and not context.noisy else 0.0
        tolerance = max(_RESOLUTION / 100 * abs(top), _HOPELESS * gap)
        return top == middle or top - middle <= tolerance < math.inf

    def _passed_by(self, context: Context, attempt: _Attempt) -> bool:
        """Whether this attempt found the run's best, but ended somewhere else."""
        best, population = context.best, context.population
        if context.noisy or not best._leads(holder(attempt.inherited)):
            return False
        steps = np.abs(Box(context.space).steps(population.best().genes, best.genes))
        return best._leads(population) and float(steps.max()) > 1e-5


_UNRANKED = np.array([np.nan, 0.0])
