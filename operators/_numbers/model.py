"""Recent individuals, and the mothers that a quadratic through them suggests."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from operators._arrays import Floats, Genes
from operators._models.quadratic import confined, fit_quadratic, term_count
from operators._numbers.box import Box
from operators._numbers.distribution import Distribution
from operators._population import Population
from operators._stored import Stored

MAX_MODELLED = 100
_MAX_INTERACTING = 20
"""A fit with all products of two genes costs the sixth power of their number."""
_MAX_REACH = 100
"""In typical steps of the mutation."""


@dataclass(frozen=True, eq=False)
class Samples(Stored):
    """The latest individuals with a finite fitness, newest first."""

    prefix = "samples."

    genes: Genes
    values: Floats

    def adding(self, population: Population, size: int) -> Samples:
        capacity = max(
            2 * term_count(size, size <= _MAX_INTERACTING), min(2 * len(population), 500)
        )
        rows = population.order[:capacity]
        rows = rows[np.isfinite(population.values[rows])]
        return Samples(
            np.concatenate([population.genes[rows], self.genes[: capacity - len(rows)]]),
            np.concatenate([population.values[rows], self.values[: capacity - len(rows)]]),
        )

    def peaks(self, father: Genes, box: Box, shape: Distribution | None) -> Genes:
        """The model's top and a point on the way there; no rows if no model can be fitted.

        The fit is made in the coordinates of the mutation's `shape`, where it is well conditioned.
        """
        if len(self.values) > 1.1 * term_count(box.size, False):
            shape = shape or Distribution.round(father, box.size, 1.0, correlated=False)
            with suppress(np.linalg.LinAlgError):
                step = self._ascent(father, box, shape)
                length = math.sqrt(step @ step)
                if 0 < length < math.inf:
                    shares = np.array([[1], [min(0.5, math.sqrt(box.size) / length)]])
                    return box.moved(father, shape.coloured(shares * step))
        return self.genes[:0]

    def _ascent(self, father: Genes, box: Box, shape: Distribution) -> Floats:
        """The whitened step to the top; not finite if the samples determine none."""
        size, points = box.size, shape.whitened(box.steps(father, self.genes))
        unit = np.sqrt(np.vdot(points, points) / points.size)
        interacting = size <= _MAX_INTERACTING and len(points) > 1.1 * term_count(size, True)
        quadratic = fit_quadratic(points / unit, self.values, interacting)
        step: Floats = quadratic.ascent * unit
        step *= np.minimum(1, _MAX_REACH * np.sqrt(size / (step @ step)))
        free, (lowest, highest) = shape.coloured(step), box.room(father)
        if not ((free < lowest) | (free > highest)).any():
            return step
        leeway = shape.coloured((quadratic.axes / np.sqrt(quadratic.bends)).T)
        return shape.whitened(confined(free, leeway.T @ leeway, lowest, highest))
