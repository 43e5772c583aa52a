"""One father's search of his groups: what to try, and how much of it the results justify."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, State
from operators._contracts import Context
from operators._groups import Groups, resolve_groups
from operators._numbers.profiles import Profiles
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._stored import Stored

# These four count sweeps, in each of which every group gets one child.
_FIRST_CREDIT = 4
_EXTENSION = 16
_PATIENCE = 32
"""After which a father gives way to a better individual, unless his groups are paying."""
_LIFETIME = 200

_TOLERANCE = 0.5
"""How far a combined child's gain may be from the sum of the single gains, as a share of it."""
_COMBINING_INTERVAL = 16
"""Children between two combined ones, in a space with more groups than that."""


@dataclass
class _Evidence(Stored):
    """Whether the gains of single groups have added up."""

    prefix = "evidence."

    credit: float
    """The sweep up to which the groups count as independent; negative once that is refuted."""
    combined_at: int = 0
    """How many children had been tried when they were last combined."""
    succeeded: bool = False
    """Whether the father is a combined child, so that some gains were measured on another."""


class Exploration:
    """Breeds one generation's children and then learns from them."""

    def __init__(self, context: Context, profiles: Profiles, evidence: _Evidence) -> None:
        self._layout, self._profiles, self._evidence = layout_of(context.space), profiles, evidence
        self._singles: tuple[Indices, Floats] | None = None
        self._donations: tuple[Floats, Floats] | None = None
        self._probing = not evidence.combined_at

    @staticmethod
    def resume(context: Context, groups: Groups | None, rng: Generator) -> Exploration | None:
        """Go on with the last father, or start from the run's best. None if no group can vary."""
        profiles, evidence = Profiles.load(context.state), _Evidence.load(context.state)
        if profiles and evidence and not _spent(profiles, evidence, context.best):
            return Exploration(context, profiles, evidence)
        space, genes = context.space, context.population.genes
        mother = genes[rng.integers(len(genes))]
        fresh = Profiles.through(context.best, mother, _each(groups, space), space, rng)
        evidence = _Evidence(0.0 if profiles else _FIRST_CREDIT)
        return None if fresh is None else Exploration(context, fresh, evidence)

    @property
    def paying(self) -> bool:
        return self._profiles.sweeps < self._evidence.credit

    def breed(self, count: int, rng: Generator) -> Genes:
        """Children that take one group each, after one that combines the best donations."""
        profiles, evidence, children = self._profiles, self._evidence, []
        if profiles.tried - evidence.combined_at >= min(len(profiles.ends), _COMBINING_INTERVAL):
            # The first one takes losses too: it is there to test at once whether effects add up.
            offsets, gains = profiles.best_donations(or_none=not self._probing)
            evidence.combined_at = profiles.tried
            if np.count_nonzero(gains) > (0 if evidence.succeeded else 1):
                self._donations = offsets, gains
                children.append(profiles.combined(offsets, self._layout)[None])
        if count > len(children):
            self._singles = profiles.propose(count - len(children), rng)
            children.append(profiles.children(*self._singles, self._layout))
        return np.concatenate(children)

    def learn(self, children: Population) -> State:
        """The state after the children of `breed` were evaluated."""
        profiles, measured = self._profiles, self._profiles.gains_of(children)
        if self._singles is not None:
            groups, offsets = self._singles
            profiles = profiles.recording(groups, offsets, measured[-len(groups) :])
        if self._donations is not None:
            offsets, gains = self._donations
            self._judge(profiles, gains, float(measured[0]))
            if not self._probing and self._evidence.credit >= 0:
                profiles = profiles.inherited_by(children.take(slice(1)), offsets, gains)
                self._evidence.succeeded = True
        return {**profiles.entries(), **self._evidence.entries()}

    def _judge(self, profiles: Profiles, gains: Floats, delivered: float) -> None:
        evidence, promised = self._evidence, float(gains.sum())
        error, several = abs(delivered - promised), np.count_nonzero(gains) > 1
        rounding = 1e-13 * (abs(profiles.value) - np.nanmin(profiles.gains))
        if self._probing and several and error < 1e-6 * abs(promised):
            evidence.credit = math.inf
        elif self._probing or error < rounding:
            return
        elif not error < _TOLERANCE * promised:
            evidence.credit = -1.0
        elif several:
            evidence.credit = max(evidence.credit, profiles.sweeps + _EXTENSION)


def _each(groups: Groups | None, space: Space) -> list[Indices]:
    """One group a gene unless the user gave some: a `Mixed` space's own would be whole arrays."""
    return list(np.arange(space.size)[:, None]) if groups is None else resolve_groups(groups, space)


def _spent(profiles: Profiles, evidence: _Evidence, best: Population) -> bool:
    if evidence.credit < 0 or profiles.sweeps >= _LIFETIME:
        return True
    if profiles.violation and not best.violations[0]:
        return True
    waited = profiles.sweeps > max(evidence.credit, _PATIENCE)
    return waited and best.leads(profiles.sire)
