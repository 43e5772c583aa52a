"""Which parameters matter, by a model of fitness that is fitted to the trials."""

from collections.abc import Iterable

import numpy as np

from operators.engine import Floats, GaussianProcess, Genes, single_threaded
from pipeline._storage.run_log import RunLog
from pipeline._warnings import warn
from pipeline.analysis._design import Design, NoModel
from pipeline.analysis._study import Study

_FOLDS = 5
_STEPS = 30
_SAMPLES, _PREDICTIONS = 2_048, 30_000
"""Random solutions for the shares: at most the first, and fewer if the factors are many."""
_BACKGROUNDS = 128
_CURVE_POINTS = 25
_UNEXPLAINED, _UNRESOLVED, _UNSTABLE = 0.12, 0.1, 0.1
"""Beyond these, `benchmarks.importance` finds shares that are more than 0.1 off."""


def parameter_importance(
    runs: Iterable[RunLog], *, objective: int | str | None = None
) -> dict[str, float]:
    """Each parameter's share in the variation of fitness, largest first. The shares add up to 1.

    `runs` are of one problem. With several objectives, `objective` names one or gives its place.
    It warns if the shares may be more than 0.1 off.
    """
    study = Study.of_one_problem(runs)
    model = Model(Design(study, study.place_of(objective)), study.problem["noisy"])
    if model.doubt:
        warn(f"the trials cannot tell these shares, so they are a guess: {model.doubt}")
    return model.shares


class Model:
    """A Gaussian process of one objective, and Sobol's total effects over the whole space."""

    def __init__(self, design: Design, noisy: bool) -> None:
        if design.values.min() == design.values.max():
            raise NoModel("the fitness does not vary, so no parameter matters")
        self.design, self._unit = design, np.abs(design.values).max()
        rng, count = np.random.default_rng(0), min(_SAMPLES, _PREDICTIONS // len(design.factors))
        self._first, self._second = (design.encoding.design(count, rng) for _ in range(2))
        points, values = design.encoding.points(design.genes), design.values / self._unit
        folds = np.arange(len(values)) % _FOLDS
        with single_threaded:
            self._process = GaussianProcess(points, values, steps=_STEPS)
            others = [
                GaussianProcess(points[folds != fold], values[folds != fold], steps=_STEPS)
                for fold in range(_FOLDS)
            ]
            shares, *variants = self._shares([self._process, *others])
            errors = np.zeros(len(values))
            for fold, other in enumerate(others):
                errors[folds == fold] = other.mean(points[folds == fold]) - values[folds == fold]
            everywhere = design.encoding.points(self._first)
            prediction = self._process.predict(everywhere)
            squares = np.average(errors**2, weights=_cells(points, everywhere))
        variance = prediction.mean.var() + 1e-300
        noise = float(self._process.noise) ** 2 if noisy else 0.0
        self.unexplained = float(min(max(squares - noise, 0) / variance, 1))
        """The share of the variation that a model misses at trials that it has not seen."""
        self.unresolved = float(np.mean(prediction.deviation**2) / variance)
        """The model's own variance over the space, as a share of the variation."""
        self.instability = float(np.abs(np.array(variants) - shares).max())
        """By how much a share moves when some of the trials are left out."""
        order = np.argsort(-shares, kind="stable")
        self.shares = {design.factors[place].name: float(shares[place]) for place in order}

    @property
    def doubt(self) -> str:
        """Why a share may be more than 0.1 off; empty if none should be."""
        if self.unexplained > _UNEXPLAINED:
            return f"their model misses {self.unexplained:.0%} of the variation at unseen trials"
        if self.unresolved > _UNRESOLVED:
            return "they leave too much of the space unexplored"
        if self.instability > _UNSTABLE:
            return f"a share moves by {self.instability:.0%} when a fifth of them are left out"
        return ""

    def _shares(self, models: list[GaussianProcess]) -> Floats:
        """By Jansen's estimator: what changes if one factor alone is drawn anew."""

        def predicted(genes: Genes) -> Floats:
            points = self.design.encoding.points(genes)
            return np.array([model.mean(points) for model in models])

        before, effects = predicted(self._first), []
        for _, genes in self.design.factors:
            changed = self._first.copy()
            changed[:, genes] = self._second[:, genes]
            effects.append(np.mean((predicted(changed) - before) ** 2, axis=1))
        shares: Floats = (effects / np.maximum(np.sum(effects, axis=0), 1e-300)).T
        return shares

    def trend(self, name: str) -> tuple[list[object], Floats] | None:
        """Solutions that span a parameter's values, and the mean fitness at each one's value."""
        space, layout = self.design.space, self.design.encoding.layout
        gene = dict(self.design.factors).get(name, slice(0, 0))
        if gene.stop - gene.start != 1:
            return None
        backgrounds = self._first[space.active(self._first)[:, gene.start]][:_BACKGROUNDS]
        fractions = np.linspace(0, 1, _CURVE_POINTS)[:, None].repeat(space.size, axis=1)
        levels = layout.shifted(np.tile(layout.low, (_CURVE_POINTS, 1)), fractions)[:, gene.start]
        levels = (
            np.unique(levels)
            if layout.numeric[gene.start]
            else np.arange(layout.options[gene].item())
        )
        if not len(backgrounds):
            return None
        genes = np.tile(backgrounds, (len(levels), 1))
        genes[:, gene.start] = levels.repeat(len(backgrounds))
        with single_threaded:
            means = self._process.mean(self.design.encoding.points(genes)) * self._unit
        return space.decode(genes[:: len(backgrounds)]), means.reshape(len(levels), -1).mean(axis=1)


def _cells(points: Floats, everywhere: Floats) -> Floats:
    """The share of the space that is nearest to each point."""
    from scipy.spatial.distance import cdist

    nearest = cdist(everywhere, points).argmin(axis=1)
    return np.bincount(nearest, minlength=len(points)) / len(everywhere)
