"""When a population of reals has nothing more to give, and what follows it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, State
from operators._contracts import Context, Outcome, Restart
from operators._guided.attempts import SPREAD
from operators._models.box import Box
from operators._models.encoding import sample
from operators._numbers.distribution import Distribution
from operators._numbers.suitability import NumberOperator
from operators._population import Population, rank_key, ranked_by
from operators._spaces.layout import Layout, layout_of
from operators._stored import Stored
from operators._validation import require_flag, require_number

_MAX_POPULATION = 1_000
_MAX_GENES = 1_000_000
_INTERVAL = 3
"""Generations between two looks at the population."""
_GENE_RESOLUTION, _VALUE_RESOLUTION = 1e-12, 1e-14
_WIDEST = 10.0
"""A wider range is searched to the precision of this one, as it may stand for "unbounded"."""
_HOPELESS = 0.03
"""A population whose values span less than this share of their gap to the best cannot close it."""
_SAME_PLACE = 1e-5
"""As a fraction of each range."""
_PATIENCE = 30
_UNRANKED = np.array([np.nan, 0.0])


@dataclass(frozen=True, eq=False)
class _Attempt(Stored):
    """The search since the last restart."""

    prefix = "attempt."

    first_size: int
    """The population that the user chose."""
    size: int
    """The population of the last attempt that started afresh."""
    inherited: Floats
    """The rank key of the run's best when this attempt began."""
    confirmed: Floats
    """The rank key of the last best on which a population converged."""
    record: Floats
    """The best rank key that the population's median has had."""
    stalled: int = 0
    """Generations since that record."""
    settled: int = 0
    """Looks in a row that found the population converged."""


@dataclass(frozen=True)
class GrowingRestarts(NumberOperator):
    """Start afresh, with `growth` times the population, when it has converged or stalled.

    `abandon` ends an attempt as soon as it is settling far short of the run's best, or on an
    optimum that is already known. With `polish`, a best solution that the population passed by
    gets an attempt of its own.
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
        patience = _PATIENCE + 30 * space.size / len(context.population)
        if attempt is None or (attempt.settled < 2 and attempt.stalled < patience):
            return None
        size, confirmed = attempt.size, attempt.confirmed
        arrived = _at_best(context.population.best().genes, context)
        if arrived and attempt.settled:
            confirmed = rank_key(best)
        passed_by = best.leads(ranked_by(attempt.inherited)) and best.leads(context.population)
        if self.polish and passed_by and not arrived and not context.noisy:
            genes = np.concatenate([best.genes, sample(space, attempt.first_size - 1, rng)])
        else:
            size = round(size * self.growth)
            if size > min(_MAX_POPULATION, _MAX_GENES / space.size):
                size = attempt.first_size
            genes = sample(space, size, rng)
        state = {
            name: array
            for name, array in context.state.items()
            if not name.startswith((Distribution.prefix, SPREAD))
        }
        following = _Attempt(attempt.first_size, size, rank_key(best), confirmed, _UNRANKED)
        return Restart(genes, state | following.entries())

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        if context.number % _INTERVAL:
            return {}
        size = len(survivors)
        attempt = _Attempt.load(context.state) or _Attempt(
            size, size, _UNRANKED, _UNRANKED, _UNRANKED
        )
        leaders = survivors.take(survivors.order[[0, size // 2]])
        record, stalled = rank_key(leaders, 1), 0
        if not ranked_by(record).leads(ranked_by(attempt.record)):
            record, stalled = attempt.record, attempt.stalled + _INTERVAL
        settled = attempt.settled + 1 if self._settled(leaders, context, attempt) else 0
        return replace(attempt, record=record, stalled=stalled, settled=settled).entries()

    def _settled(self, leaders: Population, context: Context, attempt: _Attempt) -> bool:
        """Whether the population's best and its median are too alike to go on."""
        space = context.space
        if self._alike(leaders.genes, layout_of(space)):
            return True
        best, abandon = context.best, self.abandon and not context.noisy
        known = abandon and not best.leads(ranked_by(attempt.confirmed))
        if known and _at_best(leaders.genes, context):
            return True
        if leaders.violations[0]:
            heights, goal = -leaders.violations, -best.violations.item(0)
        elif leaders.violations[1]:
            return False
        else:
            heights, goal = leaders.values, best.values.item(0)
        top, middle = heights.tolist()
        # The more genes, the smaller the span of a population that is still making its way.
        hopeless = _HOPELESS * min(1, 10 / space.size) * (goal - top) if abandon else 0
        tolerance = max(_VALUE_RESOLUTION * abs(top), hopeless)
        return bool(top == middle or top - middle <= tolerance < math.inf)

    def _alike(self, pair: Genes, layout: Layout) -> bool:
        """Whether two rows agree in all the digits that matter."""
        if (pair[0] != pair[1])[~layout.real].any():
            return False
        for numbers in layout.numbers:
            if numbers.space.step is None:
                space, (first, median) = numbers.space, numbers.read(pair)
                # Near 0 floats never run out of digits, so there the range sets the limit.
                floor = 0 if space.log else 1e-4 * np.minimum(space.high - space.low, _WIDEST)
                if (np.abs(first - median) > _GENE_RESOLUTION * (np.abs(first) + floor)).any():
                    return False
        return True


def _at_best(genes: Genes, context: Context) -> bool:
    """Whether every row lies where the run's best does."""
    box, best = Box(context.space), context.best.genes
    same_labels = (genes == best)[:, box.layout.labels].all()
    return bool(same_labels and np.abs(box.steps(best, genes)).max(initial=0) < _SAME_PLACE)
