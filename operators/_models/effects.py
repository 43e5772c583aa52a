"""A model of what a small change does to fitness: the sum of an effect for each of its features.

It is a Kalman filter that keeps one variance a feature, so an update costs the same however many
came before. An effect holds only near the place where it was measured, so its variance grows again
as the search moves on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators._arrays import Floats, Indices
from operators._stored import Stored

KIND, VALUE, PLACE, PAIR, ADVANCE = range(5)
"""The families: the kind of change; a gene's value or a subset's option; an item's place; two
items side by side, or two options exchanged; and an item or a number moving up through one stretch
of its range."""
_PRIORS = np.array([1, 0.2, 0.02, 0.2, 0.08])
"""For each family, the variance of an effect before anything is known."""
_DRIFT = 0.05
"""The share of its prior variance that each move of the search gives back to an effect."""
_NOISE = 0.3
"""The variance of a gain that its features do not explain."""
_BLOCK = 32
"""Observations that are learned together, at a cost that grows with their cube."""


@dataclass(frozen=True, eq=False)
class Changes:
    """A sparse matrix with a row for each change and a column for each feature."""

    count: int
    rows: Indices
    features: Indices
    families: Indices
    amounts: Floats


@dataclass(frozen=True, eq=False)
class Effects(Stored):
    """Effects in units in which a typical change is about 1."""

    prefix = "effects."

    means: Floats
    uncertainties: Floats
    """For each feature, its variance as a multiple of its prior variance."""

    def predict(self, changes: Changes) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each change's gain."""
        count, amounts = changes.count, changes.amounts
        means = np.bincount(changes.rows, self.means[changes.features] * amounts, count)
        parts = self.uncertainties[changes.features] * _PRIORS[changes.families]
        variances = np.bincount(changes.rows, parts * amounts**2, count)
        return means.astype(float), np.sqrt(variances + _NOISE)

    def aged(self, moves: int) -> Effects:
        """The model after the search has made that many moves."""
        return Effects(self.means, self.uncertainties + _DRIFT * moves)

    def after(self, changes: Changes, gains: Floats) -> Effects:
        """The model that has seen these gains, which are finite."""
        model = Effects(self.means.copy(), self.uncertainties.copy())
        for first in range(0, len(gains), _BLOCK):
            model._learn(changes, gains[first : first + _BLOCK], first)
        return model

    def _learn(self, changes: Changes, gains: Floats, first: int) -> None:
        own = np.flatnonzero((changes.rows >= first) & (changes.rows < first + len(gains)))
        features, entries, columns = np.unique(changes.features[own], True, True)
        design = np.zeros((len(gains), len(features)))
        np.add.at(design, (changes.rows[own] - first, columns), changes.amounts[own])
        variances = self.uncertainties[features] * _PRIORS[changes.families[own[entries]]]
        precision = np.linalg.inv((design * variances) @ design.T + _NOISE * np.eye(len(gains)))
        surprises = precision @ (gains - design @ self.means[features])
        resolved = (design * (precision @ design)).sum(axis=0)
        self.means[features] += variances * (surprises @ design)
        self.uncertainties[features] *= np.maximum(1 - variances * resolved, 0)
