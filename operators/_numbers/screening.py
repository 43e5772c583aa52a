"""Assisted crossover that begins a run alone, and pays only for what its models favour."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, State
from operators._contracts import Assistance, Context, Evaluate, Observations
from operators._groups import group_of_each_gene
from operators._models.coordinates import Coordinates, sample
from operators._models.threads import single_threaded
from operators._numbers.distribution import INHERITED
from operators._numbers.guided import Forecasts, GuidedCrossover
from operators._numbers.litter import Litter, novel
from operators._numbers.neighbourhood import Neighbourhood
from operators._numbers.region import ROUND, Region
from operators._population import Population, nobody
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._stored import Stored
from operators._validation import require_count, require_flag

POPULATION, _SMALLEST_POPULATION = 14, 6
_EARLY = 200
"""Evaluations after which a generation is twice as large."""
_LONGEST = 1_500
_MIN_GENERATIONS = 16
"""With large batches, the models get this many turns however many evaluations that takes."""
_MAX_COLUMNS = 60
_PROBING = 4
_MOTHERS = 15
_FEWEST = 4
"""Evaluations below which a model would be guessing."""


@dataclass(frozen=True)
class _Attempt(Stored):
    """The models read only the evaluations since the last fresh start."""

    prefix = "screening."

    start: int = 0
    """The run's evaluations at that time."""
    underway: bool = False
    """Whether the region and the kernels in the state belong to this attempt."""
    over: bool = False
    summit: float = math.nan
    """The value, or else the violation, on which the best of the earlier attempts ended."""


@dataclass(frozen=True)
class ScreenedCrossover(GuidedCrossover):
    """Works alone with models for up to `screen` evaluations, and then as `GuidedCrossover`.

    While it screens, a generation has `batch` children. They vary the father's `groups` or take
    them from the next `mothers`. `curvature` fits a quadratic to the best evaluations, and
    `momentum` tries going on in the direction of the latest gains.
    """

    batch: int | None = None
    screen: int | None = None
    curvature: bool = True
    momentum: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.batch is not None:
            require_count("batch", self.batch)
        if self.screen is not None:
            require_count("screen", self.screen, minimum=0)
        require_flag("curvature", self.curvature)
        require_flag("momentum", self.momentum)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes | None:
        if not count or not self._suits(space):
            return None
        coordinates = Coordinates(space)
        if self.batch and population_for(self.batch) == count:
            count = max(count, self.batch)
        genes = coordinates.design(min(count, self._batch(count, 0)), rng)
        # People put their bounds around what they believe to be good.
        numbers, low = coordinates.numbers, coordinates.layout.low
        genes[0, numbers] = coordinates.layout.shifted(low, np.full(len(low), 0.5))[numbers]
        return genes[np.arange(count) % len(genes)]

    def works_alone(self, context: Context) -> bool:
        attempt = _Attempt.load(context.state) or _Attempt()
        if attempt.over or context.noisy:
            return False
        # Generations count too, since those in a space that is nearly used up cost nothing.
        spent = max(_spent(context), context.number)
        if self.screen is None:
            early = context.number <= _MIN_GENERATIONS or spent < _span(context)[1]
        else:
            early = spent < self.screen
        return early and self._suits(context.space)

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        if not self.works_alone(context):
            return super().__call__(context, evaluate, rng)
        # Values may be huge, and distances tiny. What that turns into NaN is never picked.
        with single_threaded(), np.errstate(all="ignore"):
            genes, state = self._screened(context, rng)
        # After the models, the test of whether the groups are independent matters most.
        state = {**state, **Forecasts(due=context.number + _PROBING).entries()}
        children = evaluate(genes) if len(genes) else nobody(context.space)
        if context.offspring_count:
            # The chain is at work too, and takes only what beats it.
            children = children.take(children.beats(context.population.best()))
        return Assistance(children.take(children.ranked), 1, state)

    def _screened(self, context: Context, rng: Generator) -> tuple[Genes, State]:
        attempt, spent = _Attempt.load(context.state) or _Attempt(), _spent(context)
        coordinates = Coordinates(context.space)
        observed = _latest(context.observed, spent - attempt.start if attempt.start else None)
        count = self._batch(len(context.population), spent)
        if len(observed) < _FEWEST:
            return _design(coordinates, context, count, rng), {}
        state, father = context.state if attempt.underway else {}, observed.best()
        near = Neighbourhood(coordinates, observed, father, state, self.curvature)
        region = Region.load(state)
        region = region.following(near, observed, spent) if region else Region.around(near, spent)
        if region.exhausted:
            following = self._following(attempt, father, context)
            return _design(coordinates, context, count, rng), following.entries()
        if not (near.fitness or near.limits):
            over = self.screen is None and spent > _span(context)[0]
            following = replace(attempt, underway=False, over=over)
            return _design(coordinates, context, count, rng), following.entries()

        mothers = observed.best(1 + (self.mothers or _MOTHERS)).genes[1:]
        groups = None if self.groups is None else group_of_each_gene(self.groups, context.space)
        genes = Litter(near, region, mothers, groups, self.momentum).children(context, count, rng)
        entries = near.entries | region.entries() | replace(attempt, underway=True).entries()
        if not (context.offspring_count or context.best.leads(father)):
            entries[INHERITED] = region.spread(near)
        return genes, entries

    def _suits(self, space: Space) -> bool:
        if self.screen == 0 or len(layout_of(space).movable) > _MAX_COLUMNS:
            return False
        coordinates = Coordinates(space)
        return len(coordinates.numbers) > 0 and coordinates.size <= _MAX_COLUMNS

    def _following(self, attempt: _Attempt, father: Population, context: Context) -> _Attempt:
        """Models that have led to the same summit twice have nothing more to tell."""
        value, spent = -father.violations.item(0) or father.values.item(0), _spent(context)
        confirmed = math.isclose(value, attempt.summit, rel_tol=1e-9, abs_tol=1e-12)
        over = self.screen is None and (confirmed or spent > _span(context)[0])
        summit = attempt.summit if context.best.leads(father) else value
        return _Attempt(spent, False, over, summit)

    def _batch(self, population: int, spent: int) -> int:
        usual = ROUND if spent < _EARLY else 2 * ROUND
        return self.batch or (usual if population <= POPULATION else max(population, usual))


def population_for(batch: int) -> int:
    """With two guided children, the chain's generations then have the size of the batch."""
    return max(batch - 2, _SMALLEST_POPULATION)


def _span(context: Context) -> tuple[int, int]:
    """The evaluations after which the models begin no further attempt, and after which they stop.

    The chain is slow among whole numbers and along constraints. It is good at reals, where a few
    need no long start, and many make the models costly.
    """
    layout = layout_of(context.space)
    size = len(layout.movable)
    if not layout.real[layout.movable].all():
        return min(150 * size, _LONGEST), _LONGEST
    most = min(50 * max(size, 2) ** 2, max(5_000 // size, 500))
    return min(50 * size, 1_250 // size), _LONGEST if context.observed.constraints.size else most


def _spent(context: Context) -> int:
    return context.canonical_evaluations + context.assisted_evaluations


def _latest(observed: Observations, count: int | None) -> Observations:
    rows = slice(0 if count is None else max(len(observed) - count, 0), None)
    parts = observed.genes, observed.values, observed.violations, observed.constraints
    return Observations(*(part[rows] for part in parts))


def _design(coordinates: Coordinates, context: Context, count: int, rng: Generator) -> Genes:
    """New solutions spread over the space, with spares for those that are known."""
    genes = np.concatenate([coordinates.design(count, rng), sample(context.space, 8 * count, rng)])
    return genes[novel(context.space, genes, context.observed.genes, context.pending)[:count]]
