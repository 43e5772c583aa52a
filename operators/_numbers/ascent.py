"""The best point of the models near the father, by sequential quadratic programming."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from operators._arrays import Floats, Genes, Indices
from operators._numbers.curvature import whitening_of
from operators._numbers.neighbourhood import Neighbourhood

_FREE = {"maxiter": 6, "ftol": 1e-5}
_LIMITED = {"maxiter": 12, "ftol": 1e-9}
"""A summit must lie on its constraints precisely."""
_ON_BOUND = 1e-9


def summit(near: Neighbourhood, reach: float, caution: float = 0.0) -> Genes:
    """The father with his numbers at the models' best, no further away than `reach`.

    Every constraint is kept by `caution` times the deviation of its model.
    """
    coordinates, father = near.coordinates, near.father.genes
    free = coordinates.space.active(father)[0, coordinates.numbers]
    precise = free & coordinates.layout.real[coordinates.numbers]
    if not free.any():
        return father
    genes = _Climb(near, father, np.flatnonzero(free), reach, [0.0] * len(near.limits)).top()
    margins = [caution * model.predict(near.points(genes)).deviation[0] for model in near.limits]
    if precise.any() and ((precise != free).any() or caution):
        # Whole numbers were rounded, which the others can make up for.
        genes = _Climb(near, genes, np.flatnonzero(precise), reach, margins).top()
    return genes


class _Climb:
    """The problem as the solver sees it: steps within the unit ball, and slopes of about 1."""

    def __init__(
        self,
        near: Neighbourhood,
        start: Genes,
        columns: Indices,
        reach: float,
        margins: Sequence[Floats | float],
    ) -> None:
        self._near, self._start, self._columns, self._margins = near, start, columns, margins
        self._origin = near.points(start)[0]
        self._spread = np.linalg.inv(whitening_of(near.metric[columns])) * reach
        self._widths = np.linalg.norm(self._spread, axis=0)
        self._lowest, self._highest = (room[columns] for room in near.coordinates.room(start[0]))
        walls = (self._spread / self._widths).T
        slack = np.concatenate([-self._lowest / self._widths, self._highest / self._widths])
        self._walls, self._slack = np.concatenate([walls, -walls])[slack < 1], slack[slack < 1]
        self._units = np.linalg.norm(self._models(np.zeros(len(columns)))[1], axis=1)
        if near.fitness:
            self._units[0] += 0.2 * near.fitness.values.std()
        self._units[self._units == 0] = 1
        self._known: dict[bytes, tuple[Floats, Floats]] = {}

    def top(self) -> Genes:
        from scipy.optimize import minimize

        coordinates, columns = self._near.coordinates, self._columns
        limits: list[Any] = [
            {
                "type": "ineq",
                "fun": lambda step: self._terms(step)[0][1:],
                "jac": lambda step: self._terms(step)[1][1:],
            }
        ]
        for own in coordinates.layout.shares:
            total = self._spread @ np.isin(coordinates.numbers[columns], range(own.start, own.stop))
            if total.any():
                total /= np.linalg.norm(total)
                limits.append({"type": "eq", "fun": total.dot, "jac": lambda _, row=total: row})
        solve: Any = minimize  # Its stubs refuse constraints that are given as dicts.
        found = solve(
            lambda step: self._terms(step)[0][0],
            np.zeros(len(columns)),
            method="SLSQP",
            jac=lambda step: self._terms(step)[1][0],
            constraints=limits,
            options=_LIMITED if self._near.limits else _FREE,
        )
        step = np.nan_to_num(found.x)
        step = step / max(float(np.linalg.norm(step)), 1) @ self._spread
        step[step < self._lowest + _ON_BOUND * self._widths] = -2
        step[step > self._highest - _ON_BOUND * self._widths] = 2
        steps = np.zeros((1, len(coordinates.numbers)))
        steps[0, columns] = step
        return coordinates.moved(self._start, steps)

    def _terms(self, step: Floats) -> tuple[Floats, Floats]:
        """The cost and then all that must stay above 0, with their gradients."""
        key = step.tobytes()
        if key not in self._known:
            heights, slopes = self._models(step)
            inside = self._slack + self._walls @ step, [1 - step @ step]
            self._known[key] = (
                np.concatenate([-heights / self._units, *inside]),
                np.concatenate([-slopes / self._units[:, None], self._walls, [-2 * step]]),
            )
        return self._known[key]

    def _models(self, step: Floats) -> tuple[Floats, Floats]:
        """The fitness and then each constraint plus its margin, with their gradients."""
        near, point = self._near, self._origin.copy()
        point[self._columns] += step @ self._spread
        height, slope = np.zeros(()), np.zeros(len(point))
        if near.fitness:
            height, slope = near.fitness.tangent(point)
            height = height - near.fitness.values[0]
        heights, slopes = [height[None]], [slope[None]]
        for model, margin in zip(near.limits, self._margins, strict=True):
            height, slope = model.tangent(point)
            heights.append(height + margin)
            slopes.append(slope)
        return np.concatenate(heights), np.concatenate(slopes)[:, self._columns] @ self._spread.T
