"""While evaluations are few, a Gaussian process of them all picks each one and holds the belief."""

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes
from operators._contracts import Assistance, Context, Evaluate
from operators._models.acquisition import log_expected_improvement, log_feasibility
from operators._models.children import breed
from operators._models.coordinates import Coordinates
from operators._models.gaussian_process import GaussianProcess
from operators._models.kernel import Kernel
from operators._models.penalties import measured
from operators._models.threads import single_threaded
from operators._noise.cloud import Cloud, positions
from operators._noise.frequencies import Frequencies
from operators._noise.repeats import noise_of, noise_share, usable
from operators._noise.start import NOMINEES
from operators._numbers.distribution import rank_weights
from operators._population import Population
from operators._spaces.layout import layout_of

_MAX_COLUMNS = 24
_MAX_POINTS = 160
_MAX_BUDGET = 300
_KERNEL = "averaging.kernel."
_PARENTS = 12
_ENTRANTS = 24
_STEP = 0.3
_WIDTHS = 0.04, 0.25
_ROUNDS, _CHILDREN = 3, 80
_SAFE = 0.8


def can_model(context: Context) -> bool:
    """In a longer run a wide distribution ends better, as it is slower to settle on a basin."""
    layout = layout_of(context.space)
    return (
        len(context.observed) < _MAX_POINTS
        and (context.budget or 0) <= _MAX_BUDGET
        and len(layout.varying_numbers) > 0
        and not layout.subsets
        and Coordinates(context.space).size <= _MAX_COLUMNS
        and len(usable(context.observed)) > 2
    )


def modelled_generation(
    context: Context, evaluate: Evaluate, count: int, rng: Generator
) -> Assistance:
    """Evaluate the `count` most promising solutions, and nominate the one believed best."""
    coordinates, kernel = Coordinates(context.space), Kernel.load(context.state, _KERNEL)
    with single_threaded():
        model = _Model(coordinates, context.observed, kernel, steps=6 if kernel else 20)
        promising = model.promising(min(count, evaluate.remaining), rng)
    scored = evaluate(promising)
    everything = context.observed.join(scored.take(scored.ranked))
    everything = everything if len(usable(everything)) > 2 else context.observed
    with single_threaded():
        model = _Model(coordinates, everything, model.fitness.kernel, steps=1)
        state = {**model.fitness.kernel.entries(_KERNEL), NOMINEES: model.belief(rng)}
    return Assistance(scored, 1, state)


class _Model:
    """Of the fitness, and of where solutions are infeasible or fail."""

    def __init__(
        self, coordinates: Coordinates, observed: Population, kernel: Kernel | None, steps: int
    ) -> None:
        self._coordinates, scored = coordinates, usable(observed)
        points = coordinates.points(scored.genes)
        self.fitness = GaussianProcess(points, _capped(scored), kernel, steps=steps, warp=True)
        sound = measured(observed.values) & (observed.violations == 0)
        self._trouble = None
        if not sound.all():
            everywhere = coordinates.points(observed.genes)
            self._trouble = GaussianProcess(everywhere, np.where(sound, -1.0, 1.0), steps=8)
        # The model takes ripples for noise, but repeats show how much of a residual is real.
        residuals = self.fitness.values - self.fitness.mean(points)
        # A few repeats may understate the noise, so its share is doubled.
        share = min(2 * noise_share(residuals, scored), 1)
        estimates = self.fitness.values - share * residuals
        _, firsts = np.unique(scored.genes, axis=0, return_index=True)
        self._parents = Population(scored.genes, estimates, scored.violations).take(firsts)
        self._parents = self._parents.best(min(max(len(firsts) // 4, 8), _PARENTS))
        self._best = float(self.fitness.mean(coordinates.points(self._parents.genes)).max())

    def promising(self, count: int, rng: Generator) -> Genes:
        """Each the most promising of a few, as the best of many would all be alike."""
        pool = rng.permutation(self._cloud().draw(count * _ENTRANTS, rng))
        points = self._coordinates.points(pool)
        prediction = self.fitness.predict(points)
        promise = log_expected_improvement(prediction.mean, prediction.deviation, self._best)
        winners = (promise + self._chances(points)).reshape(count, _ENTRANTS).argmax(axis=1)
        chosen: Genes = pool[np.arange(count) * _ENTRANTS + winners]
        return chosen

    def belief(self, rng: Generator) -> Genes:
        """The row with the best cautious prediction, unless one that was evaluated is better."""
        pool = np.concatenate([self._parents.genes, self._cloud().belief()])
        worth, spread = self._worth(pool), _STEP * np.eye(len(self._coordinates.numbers))
        for _ in range(_ROUNDS):
            fathers = pool[np.resize(np.argsort(-worth, kind="stable")[:3], _CHILDREN)]
            children = breed(self._coordinates, fathers, self._parents.genes, spread, rng)
            pool, worth = np.concatenate([pool, children]), np.append(worth, self._worth(children))
        best = pool[[worth.argmax()]]
        expected = self.fitness.mean(self._coordinates.points(best))[0]
        return best if expected >= self._parents.values[0] else self._parents.genes[:1]

    def _cloud(self) -> Cloud:
        """As wide as the parents lie apart."""
        layout, parents = self._coordinates.layout, self._parents.genes
        points = positions(parents, layout)
        centre = rank_weights(len(points)) @ points
        scales = np.clip(np.sqrt(((points - centre) ** 2).mean(axis=0)), *_WIDTHS)
        scales = np.maximum(scales, 0.4 * layout.grain[layout.varying_numbers])
        frequencies = Frequencies.among(parents, np.full(len(points), 1 / len(points)), layout)
        return Cloud.around(self._coordinates.space, centre, scales, frequencies)

    def _worth(self, genes: Genes) -> Floats:
        points = self._coordinates.points(genes)
        prediction, safe = self.fitness.predict(points), self._chances(points) > np.log(_SAFE)
        return np.where(safe, prediction.mean - prediction.deviation, -np.inf)

    def _chances(self, points: Floats) -> Floats:
        """The logarithm of the chance that each is feasible and does not fail."""
        if self._trouble is None:
            return np.zeros(len(points))
        prediction = self._trouble.predict(points)
        return log_feasibility(prediction.mean[:, None], prediction.deviation[:, None])


def _capped(scored: Population) -> Floats:
    """The values, none far above the third best: a lucky one would be a peak to the model."""
    values = scored.values
    third = np.sort(values)[-3]
    capped: Floats = np.minimum(
        values, third + max(3 * noise_of(scored), third - np.median(values))
    )
    return capped
