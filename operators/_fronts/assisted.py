"""The default assisted operator for several objectives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, State
from operators._classic.selection import Tournament
from operators._contracts import Assistance, Context, Evaluate, Operator, Outcome
from operators._fronts.features import width_of
from operators._fronts.forecast import Forecast
from operators._fronts.novelty import made_new, tried
from operators._fronts.screening import ROUNDS, screened
from operators._fronts.variation import PRESSURE, crossed, varied
from operators._models.threads import single_threaded
from operators._population import Population, nobody
from operators._stored import Stored
from operators._validation import require_count, require_flag

_UNIT = 8
"""Generations are multiples of this, which keeps usual numbers of workers busy."""
_FIRST_LESSONS = 12
"""Until so many evaluations are known, solutions are drawn at random."""
_EARLY, _EARLY_PER_GENE = 400, 8
"""Up to so many evaluations the models may take every generation."""
_LATE = 4_000
"""From here on the few children that a model can screen make no difference."""
_CHEAP, _LATE_IF_CHEAP = 10_000, 128
"""With a larger budget the models would cost more time than they save, and stop sooner."""
_MOST_SCREENED = 64
_LARGEST = 256
"""The size to which generations grow in a long run."""


@dataclass(frozen=True)
class _Turns(Stored):
    """What decides whether the models or the chain take the next generation."""

    prefix = "front.turns."

    screened_rate: float = 1.0
    """The fading share of the screened children that added to the front."""
    chain_rate: float = 0.08
    generation: int = -1
    """The last that was screened."""
    due: float = 0.0
    """The evaluations after which a later generation is screened."""


@dataclass(frozen=True)
class FrontAssisted(Operator):
    """Breed fathers from the front, and pay only for the children that models find promising.

    It takes most generations while evaluations are few, and ever fewer later, each with `batch`
    children. With `batch=None` generations grow with the run, and in the chain's generations this
    branch breeds the growth. `screen=False` uses no models.
    """

    heavy = True
    ranks_several = True

    batch: int | None = None
    screen: bool = True

    def __post_init__(self) -> None:
        if self.batch is not None:
            require_count("batch", self.batch)
        require_flag("screen", self.screen)

    def works_alone(self, context: Context) -> bool:
        turns, spent = _turns(context), _spent(context)
        # The chain's successes are smaller, so the models have to be clearly ahead.
        ahead = turns.screened_rate >= 2 * turns.chain_rate
        early = ahead or context.number > turns.generation + 1
        due = early if spent < _early(context) else spent >= turns.due
        late = _LATE if (context.budget or 0) <= _CHEAP else _LATE_IF_CHEAP
        return self.screen and due and spent < late and width_of(context.space) > 0

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        space, spent = context.space, _spent(context)
        if not self.works_alone(context):
            growth = min(spent // 25 // _UNIT * _UNIT, _LARGEST) - context.offspring_count
            if self.batch is not None or growth <= 0:
                return Assistance(nobody(space))
            children = made_new(_unscreened(growth, context, rng), tried(context), space, rng)
            return Assistance(_ranked(evaluate(children)), 1)

        count = self.batch or min(_UNIT * (1 + spent // 128), _MOST_SCREENED)
        children, kernels = _proposed(count, context, rng)
        evaluated, turns = evaluate(children), _turns(context)
        turns = replace(
            turns,
            screened_rate=_faded(turns.screened_rate, evaluated, context.population),
            generation=context.number,
            due=(spent + count) * (1 + min(count / 128, 0.25)),
        )
        return Assistance(_ranked(evaluated), ROUNDS, {**kernels, **turns.entries()})

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        if _spent(context) >= _early(context) or self.works_alone(context):
            return {}
        turns = _turns(context)
        rate = _faded(turns.chain_rate, outcome.offspring, outcome.population)
        return replace(turns, chain_rate=rate).entries()


def _turns(context: Context) -> _Turns:
    return _Turns.load(context.state) or _Turns()


def _spent(context: Context) -> int:
    return context.canonical_evaluations + context.assisted_evaluations


def _early(context: Context) -> int:
    return max(_EARLY, _EARLY_PER_GENE * context.space.size)


def _ranked(children: Population) -> Population:
    return children.take(children.ranked)


def _faded(rate: float, children: Population, population: Population) -> float:
    """The rate, moved toward these children's: halfway, or less for a few."""
    memory = 0.5 ** min(len(children) / _UNIT, 1)
    return float(
        memory * rate + (1 - memory) * children.surpasses(population).sum() / max(len(children), 1)
    )


def _proposed(count: int, context: Context, rng: Generator) -> tuple[Genes, State]:
    """`count` solutions, of which as many as is affordable are screened, and the models' state."""
    space, known = context.space, tried(context)
    if len(context.observed) < _FIRST_LESSONS:
        return made_new(space.sample(count, rng), known, space, rng), {}
    with single_threaded():
        forecast = Forecast(context)
        children = screened(min(count, _MOST_SCREENED), forecast, known, context, rng)
    if len(children) < count:
        others = _unscreened(count - len(children), context, rng)
        children = made_new(np.concatenate([children, others]), known, space, rng)
    return children, forecast.entries


def _unscreened(count: int, context: Context, rng: Generator) -> Genes:
    fathers = Tournament(PRESSURE)(context.population.scores, count, rng)
    return varied(crossed(fathers, context, rng), context, rng).genes
