"""The canonical chain for reals: the better half, their centroid, and steps that adapt."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Indices, Scores, State
from operators._contracts import (
    Brood,
    Context,
    ContextCrossover,
    ContextMutation,
    Operator,
    Outcome,
)
from operators._guided.attempts import SPREAD
from operators._models.box import Box
from operators._numbers.distribution import (
    MAX_SCALE,
    Distribution,
    lengths_of,
    rank_weights,
)
from operators._numbers.other_genes import inherited_labels, mutated_labels, unfrozen
from operators._numbers.suitability import NumberOperator
from operators._population import Population, bare, rank_key, ranked_by
from operators._validation import require_flag, require_number

_ORIGINS = "gaussian.origins"
_LENGTHS = "gaussian.lengths"
_FOUNDER = "gaussian.founder"
"""The rank key of the individual that the offspring are homing in on; empty if there is none."""
_NARROWING = 0.4


@dataclass(frozen=True)
class Truncation(Operator):
    """Pick the better half of the population, each equally often, in random order."""

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        fittest = np.argsort(-scores, kind="stable")[: max(len(scores) // 2, 1)]
        return fittest[rng.permutation(count) % len(fittest)]


@dataclass(frozen=True)
class Centroid(NumberOperator, ContextCrossover):
    """Every child is the mean of all the selected parents, the fitter weighing more."""

    def cross(self, parents: Indices, context: Context, rng: Generator) -> Brood:
        population, box = context.population, Box(context.space)
        selected = np.zeros(len(population), dtype=bool)
        selected[parents] = True
        rows = population.order[selected[population.order]]
        origin, count = population.genes[rows[0]], context.offspring_count
        steps = box.steps(origin, population.genes[rows])
        centre = box.moved(origin, rank_weights(len(rows)) @ steps)
        genes = np.broadcast_to(centre, (count, len(centre)))
        if len(box.layout.labels):
            genes = inherited_labels(genes, population.genes[rows], box.layout, rng)
        return Brood(genes, np.full(count, rows[0]))


@dataclass(frozen=True)
class AdaptiveGaussian(NumberOperator, ContextMutation):
    """Add normal steps whose size and shape follow the steps that did best, as in CMA-ES.

    `step` is the first standard deviation, as a fraction of each range. `correlated` learns how
    genes move together, in up to 100 genes. `active` also learns from the worst steps. With
    `homing`, a population that starts with the run's best is bred around that individual, in ever
    smaller steps, until a child is as good: this is what exploits a warm start.
    """

    step: float = 0.2
    correlated: bool = True
    active: bool = True
    homing: bool = True

    def __post_init__(self) -> None:
        require_number("step", self.step, 1e-12, MAX_SCALE)
        for name in ("correlated", "active", "homing"):
            require_flag(name, getattr(self, name))

    def mutate(self, brood: Brood, context: Context, rng: Generator) -> Brood:
        box = Box(context.space)
        if not box.size:
            return replace(brood, genes=mutated_labels(brood.genes, box.layout, rng))
        distribution, founder = self._recall(context, box)
        origins = brood.genes
        if founder is not None:
            origins = np.broadcast_to(distribution.centre, origins.shape)
        steps = rng.standard_normal((len(origins), box.size))
        notes = {**brood.notes, _ORIGINS: origins, _LENGTHS: lengths_of(steps)}
        genes = box.moved(origins, distribution.coloured(steps, out=steps))
        if len(box.layout.labels):
            genes = mutated_labels(genes, box.layout, rng)
        return Brood(genes, brood.parents, notes)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        origins = outcome.notes.get(_ORIGINS)
        if origins is None:
            return {}
        box, pool, supers = Box(context.space), outcome.offspring, outcome.supers
        distribution, founder = self._recall(context, box)
        if founder is not None:
            centre = distribution.centre
            if supers.leads(founder):
                founder = supers.best()
                centre = founder.genes[0]
            if founder.leads(pool):
                narrowed = distribution.narrowed(centre, _NARROWING)
                return {**narrowed.entries(), _FOUNDER: rank_key(founder)}
        centre, steps = origins[0].copy(), box.steps(origins, pool.genes)
        drawn, order = outcome.notes[_LENGTHS], pool.order
        if len(supers):
            # As in the merge, the super individual takes the place of the worst child.
            rows, champion = np.arange(len(pool)), supers.best()
            rows[order[-1]] = len(pool)
            steps[order[-1]] = box.steps(centre, champion.genes[0])
            order = bare(pool).join(bare(champion)).take(rows).order
        updated = distribution.updated(centre, steps[order], drawn[order], self.active)
        if box.layout.grain.any():
            updated = unfrozen(updated, box)
        return {**updated.entries(), _FOUNDER: np.empty(0)}

    def _recall(self, context: Context, box: Box) -> tuple[Distribution, Population | None]:
        """The distribution, and the individual that it is homing in on, if any."""
        distribution = Distribution.load(context.state)
        if distribution is not None:
            founder = context.state[_FOUNDER]
            return distribution, ranked_by(founder) if len(founder) else None
        best = context.population.best()
        homing = self.homing and (context.number == 1 or not context.best.leads(best))
        if SPREAD in context.state:
            fresh = Distribution.shaped(best.genes[0], context.state[SPREAD], self.correlated)
        else:
            # A population of the fittest on record may have closed in on the optimum already.
            width = float(np.sqrt(np.mean(box.steps(best.genes, context.population.genes) ** 2)))
            step = min(self.step, width or self.step) if homing else self.step
            fresh = Distribution.round(best.genes[0], box.size, step, self.correlated)
        return fresh, best if homing else None
