"""A model of what a small change does to fitness: the sum of an effect for each of its features.

It is a Kalman filter that keeps one variance a feature, so an update costs the same however many
came before. An effect holds only near the place where it was measured, so its variance grows again
as the search moves on. How large the effects of each family of features are, how fast they go
stale and how much each kind of change leaves unexplained are learned from the likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operators._arrays import Floats, Indices
from operators._stored import Stored

_FIRST_DRIFT = 0.05
_FIRST_NOISE = 0.3
_RATE = 0.04
"""The step in the logarithm of a variance, for each observation."""
_VARIANCES = 1e-6, 1e2
_BLOCK = 32
"""Observations that are learned together, at a cost that grows with their cube."""


@dataclass(frozen=True, eq=False)
class Changes:
    """A sparse matrix with a row for each change and a column for each feature."""

    kinds: Indices
    """For each row, its kind. The other arrays have an item for each entry."""
    rows: Indices
    features: Indices
    families: Indices
    amounts: Floats


@dataclass(frozen=True, eq=False)
class Effects(Stored):
    """Effects in units in which a typical change is about 1."""

    prefix = "effects."

    means: Floats
    doubts: Floats
    """For each feature, the share of its family's prior variance that is left, and its age."""
    variances: Floats
    """For each family, the prior variance of an effect, and what each unit of age adds."""
    noise: Floats
    """For each kind of change, the variance that its features do not explain."""

    @staticmethod
    def begin(features: int, priors: Floats, kinds: int) -> Effects:
        doubts = np.stack([np.ones(features), np.zeros(features)])
        variances = np.stack([priors, priors * _FIRST_DRIFT])
        return Effects(np.zeros(features), doubts, variances, np.full(kinds, _FIRST_NOISE))

    def predict(self, changes: Changes) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each change's gain."""
        count, amounts = len(changes.kinds), changes.amounts
        means = np.bincount(changes.rows, self.means[changes.features] * amounts, count)
        parts = self._parts(changes.features, changes.families).sum(axis=0)
        variances = np.bincount(changes.rows, parts * amounts**2, count)
        return means.astype(float), np.sqrt(variances + self.noise[changes.kinds])

    def aged(self, moves: int) -> Effects:
        """The model after the search has made that many moves."""
        return replace(self, doubts=self.doubts + np.array([[0], [moves]])) if moves else self

    def after(self, changes: Changes, gains: Floats) -> Effects:
        """The model that has seen these gains, which are finite."""
        model = Effects(*(array.copy() for array in vars(self).values()))
        for first in range(0, len(gains), _BLOCK):
            model._learn(changes, gains, slice(first, first + _BLOCK))
        return model

    def _parts(self, features: Indices, families: Indices) -> Floats:
        """Each effect's variance, as the part never resolved and the part that has gone stale."""
        parts: Floats = self.doubts.take(features, axis=1) * self.variances.take(families, axis=1)
        return parts

    def _learn(self, changes: Changes, gains: Floats, block: slice) -> None:
        own = np.flatnonzero((changes.rows >= block.start) & (changes.rows < block.stop))
        features, columns = np.unique(changes.features[own], return_inverse=True)
        families = np.empty_like(features)
        families[columns] = changes.families[own]
        kinds, width = changes.kinds[block], len(features)
        cells = (changes.rows[own] - block.start) * width + columns
        design = np.bincount(cells, changes.amounts[own], len(kinds) * width).reshape(-1, width)

        parts, noise = self._parts(features, families), self.noise[kinds]
        variances = parts.sum(axis=0)
        precision = np.linalg.inv((design * variances) @ design.T + np.diag(noise))
        surprises = precision @ (gains[block] - design @ self.means[features])
        pulls, resolved = surprises @ design, (design * (precision @ design)).sum(axis=0)
        self.means[features] += variances * pulls
        self.doubts[:, features] *= np.maximum(1 - variances * resolved, 0)

        for row, slopes in zip(self.variances, parts * (pulls**2 - resolved), strict=True):
            _climb(row, families, slopes)
        _climb(self.noise, kinds, noise * (surprises**2 - precision.diagonal()))


def _climb(variances: Floats, owners: Indices, slopes: Floats) -> None:
    """One step up the likelihood, in place, and no further than an outlier deserves."""
    steps = np.clip(_RATE * np.bincount(owners, slopes, len(variances)), -0.7, 0.7)
    np.clip(variances * np.exp(steps), *_VARIANCES, out=variances)
