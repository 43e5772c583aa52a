"""The best point of the models near the father."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices
from operators._guided.neighbourhood import Neighbourhood
from operators._models.quadratic import whitening_of
from operators._moves import merged, neighbour_count, neighbours

_FREE = {"maxiter": 6, "ftol": 1e-5}
_LIMITED = {"maxiter": 12, "ftol": 1e-9}
"""An optimum must lie on its constraints precisely."""
_ON_BOUND = 1e-9
_ROUNDS, _MAX_MOVES = 3, 600


def discrete_optimum(near: Neighbourhood, rng: Generator) -> Genes | None:
    """The father after every change of a label, an order or a subset that the models favour.

    It is the paper's operator, run on the models: try single changes, and combine those that gain.
    None if no change does.
    """
    layout, space, father = near.encoding.layout, near.encoding.space, near.father.genes
    if near.fitness is None or len(layout.varying_numbers) == len(layout.movable):
        return None

    def worth(genes: Genes) -> Floats:
        points, fitness = near.points(genes), near.fitness
        assert fitness is not None
        doubts = np.minimum(near.surrogate.log_feasibility(points) - math.log(0.5), 0)
        return fitness.mean(points) + doubts * np.ptp(fitness.values)

    best, count = father, int(min(3 * neighbour_count(layout), _MAX_MOVES))
    for _ in range(_ROUNDS):
        children = neighbours(best.repeat(count, axis=0), space, rng)
        children = np.where(layout.numeric, best, children)
        worths = worth(np.concatenate([children, best]))
        gaining = np.argsort(-worths[:-1], kind="stable")[: (worths > worths[-1]).sum()]
        combined, _ = merged(best[0], ((best[0], child, 0) for child in children[gaining]), layout)
        if len(combined) == 1:
            break
        best = combined[[worth(combined).argmax()]]
    return None if (best == father).all() else best


def numeric_optimum(near: Neighbourhood, father: Genes, reach: float, caution: float = 0) -> Genes:
    """One row with its numbers at the models' best within `reach`, by quadratic programming.

    Every constraint is kept by `caution` times the deviation of its model.
    """
    encoding, limits = near.encoding, near.surrogate.limits
    free = encoding.space.active(father)[0, encoding.numbers]
    precise = free & encoding.layout.real[encoding.numbers]
    if not free.any():
        return father
    genes = _Climb(near, father, np.flatnonzero(free), reach, [0.0] * len(limits)).top()
    margins = [caution * model.predict(near.points(genes)).deviation[0] for model in limits]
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
        self._lowest, self._highest = (room[columns] for room in near.encoding.room(start[0]))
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

        encoding, columns = self._near.encoding, self._columns
        limits: list[Any] = [
            {
                "type": "ineq",
                "fun": lambda step: self._terms(step)[0][1:],
                "jac": lambda step: self._terms(step)[1][1:],
            }
        ]
        for own in encoding.layout.shares:
            total = self._spread @ np.isin(encoding.numbers[columns], range(own.start, own.stop))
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
            options=_LIMITED if self._near.surrogate.limits else _FREE,
        )
        step = np.nan_to_num(found.x)
        step = step / max(float(np.linalg.norm(step)), 1) @ self._spread
        step[step < self._lowest + _ON_BOUND * self._widths] = -2
        step[step > self._highest - _ON_BOUND * self._widths] = 2
        steps = np.zeros((1, len(encoding.numbers)))
        steps[0, columns] = step
        return encoding.moved(self._start, steps)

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
        for model, margin in zip(near.surrogate.limits, self._margins, strict=True):
            height, slope = model.tangent(point)
            heights.append(height + margin)
            slopes.append(slope)
        return np.concatenate(heights), np.concatenate(slopes)[:, self._columns] @ self._spread.T
