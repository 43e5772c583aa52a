"""Which parameters matter, by a model of fitness that is fitted to the trials."""

from collections.abc import Iterable, Mapping

import numpy as np

from operators.engine import Floats, GaussianProcess, Indices, Mask, single_threaded
from pipeline._storage.run_log import RunLog
from pipeline._warnings import warn
from pipeline.analysis._axes import fences
from pipeline.analysis._factors import Factor, factors_of, width_of
from pipeline.analysis._study import Study

TRUSTED = 0.5
"""The least `Model.explained` at which its shares say something."""
_MOST_COLUMNS = 200
_CANDIDATES = 4_000
_MOST_FITTED = 250
_FEWEST = 10
_HELD_OUT = 50
_FOLDS = 5
_STEPS = 30
_SAMPLES = 1_024
_BACKGROUNDS = 96
_CURVE_POINTS = 24


class NoModel(ValueError):
    """The trials cannot say which parameters matter."""


def parameter_importance(
    runs: Iterable[RunLog], *, objective: int | str | None = None
) -> dict[str, float]:
    """Each parameter's share in the variation of fitness, largest first. The shares add up to 1.

    `runs` are of one problem. With several objectives, `objective` names one or gives its place.
    """
    study = Study.of_one_problem(runs)
    model = Model(study, study.place_of(objective))
    if model.explained < TRUSTED:
        warn(
            f"the model behind these shares explains only {model.explained:.0%} of the variation "
            "of trials that it had not seen, so they are a guess; more trials may help"
        )
    return model.shares()


class Model:
    """A Gaussian process of one objective, on trials that are spread over all that was tried."""

    def __init__(self, study: Study, objective: int) -> None:
        if (width := sum(map(width_of, study.parts))) > _MOST_COLUMNS:
            raise NoModel(
                f"importance takes up to {_MOST_COLUMNS} numbers and options, and this space has "
                f"{width:,}"
            )
        self._rows = _candidates(np.isfinite(study.values[:, objective]))
        solutions = [study.solutions[row] for row in self._rows]
        self._factors = [each for part in study.parts for each in factors_of(part, solutions)]
        self._switches = {factor.part.name: factor for factor in self._factors}
        if solutions and not self._factors:
            raise NoModel("importance cannot be estimated for this kind of space")
        points = np.hstack([np.empty((len(solutions), 0))] + [f.points for f in self._factors])
        picks, needed = _spread_out(points), max(_FEWEST, len(self._factors) + 2)
        if len(picks) < needed:
            raise NoModel(
                f"importance takes {needed} different solutions with a finite fitness, and there "
                f"are {len(picks)}"
            )
        values = study.values[self._rows[picks], objective]
        # A few penalties or diverged runs would otherwise be all the variation that there is.
        values = values.clip(*fences(values))
        if values.min() == values.max():
            raise NoModel("the fitness does not vary, so no parameter matters")
        self._unit = np.abs(values).max()
        with single_threaded:
            self.explained = _explained(points[picks], values / self._unit)
            """The share of the variance of held-out trials that such a model predicts."""
            self._process = GaussianProcess(points[picks], values / self._unit, steps=_STEPS)

    def shares(self) -> dict[str, float]:
        """Sobol's total effects by Jansen's estimator: what changes if one alone is drawn anew."""
        rng = np.random.default_rng(0)
        drawn = {factor: factor.draw(_SAMPLES, rng) for factor in self._factors}
        before, effects = self._predict(drawn), {}
        for factor in self._factors:
            after = self._predict(drawn | {factor: factor.draw(_SAMPLES, rng)})
            effects[factor.name] = float(np.mean((after - before) ** 2))
        total = sum(effects.values()) or 1.0
        return {name: effects[name] / total for name in sorted(effects, key=lambda n: -effects[n])}

    def trend(self, name: str) -> tuple[Indices, Floats] | None:
        """Trials that span a parameter's values, and the mean fitness at each one's value."""
        rng = np.random.default_rng(0)
        factor = next((factor for factor in self._factors if factor.name == name), None)
        if factor is None:
            return None
        drawn = {other: other.draw(8 * _BACKGROUNDS, rng) for other in self._factors}
        backgrounds = np.flatnonzero(self._active(factor, drawn))[:_BACKGROUNDS]
        if not len(backgrounds):
            return None
        rows = np.unique(factor.draw(_CURVE_POINTS, rng))
        drawn = {other: np.tile(own[backgrounds], len(rows)) for other, own in drawn.items()}
        predicted = self._predict(drawn | {factor: rows.repeat(len(backgrounds))})
        return self._rows[rows], predicted.reshape(len(rows), -1).mean(axis=1) * self._unit

    def _predict(self, drawn: Mapping[Factor, Indices]) -> Floats:
        """For solutions that take each factor from the trial that is drawn for it."""
        columns = [
            factor.points[np.where(self._active(factor, drawn), rows, factor.active.argmin())]
            for factor, rows in drawn.items()
        ]
        with single_threaded:
            return self._process.mean(np.hstack(columns))

    def _active(self, factor: Factor, drawn: Mapping[Factor, Indices]) -> Mask:
        active = np.ones(len(drawn[factor]), dtype=bool)
        for name in factor.part.switches:
            switch = self._switches[name]
            enabling = np.unique(switch.points[factor.active], axis=0)
            matches = (switch.points[drawn[switch], None] == enabling).all(axis=2).any(axis=1)
            active &= matches & self._active(switch, drawn)
        return active


def _candidates(usable: Mask) -> Indices:
    """The earliest trials, which lie furthest apart, and an even choice of the rest."""
    early, late = np.split(np.flatnonzero(usable), [_CANDIDATES // 2])
    return np.concatenate([early, late[:: len(late) // (_CANDIDATES // 2) + 1]])


def _spread_out(points: Floats) -> Indices:
    """Rows that are each as far as can be from those before them, and so never alike."""
    picks: list[int] = []
    distances = np.full(len(points), np.inf)
    while len(picks) < _MOST_FITTED and distances.any():
        picks.append(int(distances.argmax()))
        offsets = points - points[picks[-1]]
        distances = np.minimum(distances, np.vecdot(offsets, offsets))
    return np.array(picks, dtype=np.intp)


def _explained(points: Floats, values: Floats) -> float:
    """By cross-validation, with only as many folds as it takes to hold out enough trials."""
    folds = np.arange(len(values)) % _FOLDS
    errors: list[float] = []
    for fold in range(_FOLDS):
        if len(errors) < _HELD_OUT:
            held = folds == fold
            model = GaussianProcess(points[~held], values[~held], steps=_STEPS)
            errors.extend(model.mean(points[held]) - values[held])
    return max(float(1 - np.mean(np.square(errors)) / values.var()), 0.0)
