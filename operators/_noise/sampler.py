"""The distribution that a noisy search draws from, whose centre is what it believes best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, State
from operators._models.box import Box
from operators._models.encoding import encoding_of
from operators._models.penalties import measured
from operators._models.repeats import repeated
from operators._noise.frequencies import Frequencies
from operators._noise.smoothing import smoothed
from operators._numbers.distribution import MAX_SCALE, Distribution, lengths_of, rank_weights
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._stored import Stored

_MAX_NOISINESS = 0.5
"""Above this share of noise in the ranks, narrower steps would only show less of the function."""
_PAIRS = 20
_LAG = 3
"""The belief averages the centres of about one in this many of the rounds held at one width."""
_LEAST_GRAINS = 0.3
"""At this width, one draw in ten of a stepped number is a neighbour of the centre's value."""
_STEPS = "sampler.steps."
"""Sets the entries apart from those of a distribution that the chain keeps."""


@dataclass(frozen=True, eq=False)
class Estimates(Stored):
    """Where the numbers stand, in fractions of their ranges, and how far noise rules them."""

    prefix = "sampler."

    centre: Floats
    averaged: Floats
    noisiness: float
    """The share of the variance of a round's ranks that is noise."""
    pairs: int
    """How many repeated solutions `noisiness` rests on."""
    held: float
    """For how many rounds the width has been kept from shrinking."""


@dataclass(frozen=True, eq=False)
class Sampler:
    """Normal steps from a centre for the numbers, and frequencies for all other genes."""

    space: Space
    estimates: Estimates
    steps: Distribution
    frequencies: Frequencies

    @staticmethod
    def around(space: Space, centre: Floats, scales: Floats, frequencies: Frequencies) -> Sampler:
        steps = Distribution.round(layout_of(space).low, len(centre), MAX_SCALE, correlated=True)
        estimates = Estimates(centre, centre, 0.0, 0, 0.0)
        return Sampler(space, estimates, replace(steps, scales=scales), frequencies)

    @staticmethod
    def load(space: Space, state: State) -> Sampler | None:
        estimates, frequencies = Estimates.load(state), Frequencies.load(state)
        steps = Distribution.load(state, _STEPS)
        if estimates is None or steps is None or frequencies is None:
            return None
        return Sampler(space, estimates, steps, frequencies)

    def entries(self) -> State:
        return self.estimates.entries() | self.steps.entries(_STEPS) | self.frequencies.entries()

    def draw(self, count: int, rng: Generator) -> Genes:
        """In opposite pairs, whose difference shows the slope whatever the curvature."""
        centre = self.estimates.centre
        normal = rng.standard_normal((count - count // 2, len(centre)))
        genes = self._placed(centre + self.steps.coloured(np.vstack([normal, -normal])[:count]))
        self.frequencies.fill(genes, layout_of(self.space), rng)
        return genes

    def belief(self) -> Genes:
        """One row."""
        genes = self._placed(self.estimates.averaged[None])
        self.frequencies.fill_likeliest(genes, layout_of(self.space))
        return genes

    def updated(self, earlier: Population, scored: Population, horizon: int) -> Sampler:
        """After the round `scored`, of a run that may take `horizon` evaluations."""
        ranks = standard_ranks(scored)
        if not ranks.any():
            return self
        sampler = self
        if len(self.estimates.centre):
            gaps, estimates = np.diff(ranks)[repeated(scored)], self.estimates
            pairs = estimates.pairs + len(gaps)
            squares = estimates.noisiness * estimates.pairs + float(gaps @ gaps) / 2
            scored = self._smoothed(earlier, scored)
            noisiness = squares / (pairs or 1)
            estimates = replace(estimates, noisiness=noisiness, pairs=min(pairs, _PAIRS))
            sampler, ranks = self._moved(estimates, scored), standard_ranks(scored)
        # At this rate the noise of a whole run cannot carry a frequency to its limit unopposed.
        weights, layout = ranks / horizon**0.5, layout_of(self.space)
        return replace(sampler, frequencies=self.frequencies.updated(scored.genes, weights, layout))

    def _smoothed(self, earlier: Population, scored: Population) -> Population:
        recent, estimates = earlier.join(scored), self.estimates
        fitted, size = measured(recent.values), len(estimates.centre)
        recent, own = recent.take(fitted), fitted[len(earlier) :]
        if not own.any() or layout_of(self.space).subsets:
            return scored
        moves = Box(self.space).places(recent.genes) - estimates.centre
        steps = np.clip(self.steps.whitened(moves) / size**0.5, -1e6, 1e6)
        labels = encoding_of(self.space).points(recent.genes)[:, size:]
        values = scored.values.copy()
        values[own] = smoothed(recent, steps, labels, int(own.sum()))
        return Population(scored.genes, values, scored.violations)

    def _moved(self, estimates: Estimates, scored: Population) -> Sampler:
        layout, before = layout_of(self.space), self.steps
        points = Box(self.space).places(scored.genes[scored.order])
        moves, parents = points - estimates.centre, len(points) // 2
        centre = estimates.centre + rank_weights(parents) @ moves[:parents]
        # A step that a bound cut short was not drawn at its length.
        drawn = lengths_of(before.whitened(moves)) * ((points > 0) & (points < 1)).all(axis=1)
        steps = before.updated(before.centre, moves, drawn, active=True)
        scales, held = steps.scales, estimates.held / 2
        if estimates.noisiness > _MAX_NOISINESS:
            held = estimates.held + 1
            scales = scales * max(np.exp(np.log(before.scales / scales).mean()), 1)
        grain = layout.grain_at(self._placed(centre[None]))[0, layout.varying_numbers]
        scales = np.maximum(np.minimum(scales, MAX_SCALE), _LEAST_GRAINS * grain)
        averaged = estimates.averaged + (centre - estimates.averaged) / (1 + held / _LAG)
        estimates = replace(estimates, centre=centre, averaged=averaged, held=held)
        return replace(self, estimates=estimates, steps=replace(steps, scales=scales))

    def _placed(self, points: Floats) -> Genes:
        layout = layout_of(self.space)
        genes = Box(self.space).moved(layout.low, points)
        # Where an order or a subset cannot vary, this is its one value.
        fixed = layout.ordered | layout.in_subset
        if fixed.any():
            genes[:, fixed] = self.space.sample(1, np.random.default_rng(0))[:, fixed]
        return genes


def standard_ranks(scored: Population) -> Floats:
    """With mean 0 and variance 1, the fitter higher; all 0 if all are equally fit."""
    ordered = np.sort(scored.scores)
    ranks = ordered.searchsorted(scored.scores) + ordered.searchsorted(scored.scores, "right")
    standard: Floats = (ranks - len(ranks)) / (ranks.std() or 1)
    return standard
