"""Ways to pick parents."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Indices, Scores
from operators._contracts import Operator
from operators._validation import require_count


class _Selection(Operator):
    ranks_several = True


@dataclass(frozen=True)
class Tournament(_Selection):
    """Pick each parent as the fittest of `size` individuals drawn at random."""

    size: int = 2

    def __post_init__(self) -> None:
        require_count("size", self.size)

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        entrants = (rng.random((count, self.size)) * len(scores)).astype(np.intp)
        winners: Indices = entrants[np.arange(count), scores[entrants].argmax(axis=1)]
        return winners


@dataclass(frozen=True)
class Roulette(_Selection):
    """Pick in proportion to the score, or to the lead over the worst if any score is negative."""

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        return _spin(_shares(scores), rng.random(count))


@dataclass(frozen=True)
class StochasticUniversal(_Selection):
    """`Roulette` with evenly spaced pointers: everyone gets their share to within one pick."""

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        pointers = (rng.random() + np.arange(count)) / count
        return rng.permutation(_spin(_shares(scores), pointers))


@dataclass(frozen=True)
class Rank(_Selection):
    """Pick in proportion to the rank, 1 for the worst. Equals share their mean rank."""

    def __call__(self, scores: Scores, count: int, rng: Generator) -> Indices:
        return _spin(_ranks(scores), rng.random(count))


def _ranks(scores: Scores) -> Floats:
    ordered = np.sort(scores)
    return (ordered.searchsorted(scores, "left") + ordered.searchsorted(scores, "right") + 1) / 2


def _shares(scores: Scores) -> Floats:
    lowest, highest = scores.min(), scores.max()
    if lowest == highest or np.isinf(lowest) or np.isinf(highest):
        return _ranks(scores)
    # Scaled before anything is added, since scores near the largest float would overflow.
    scaled: Floats = scores / max(highest, -lowest)
    shares: Floats = scaled - min(scaled.min(), 0)
    return shares if shares.any() else _ranks(scores)


def _spin(shares: Floats, pointers: Floats) -> Indices:
    edges = shares.cumsum()
    picks: Indices = edges[:-1].searchsorted(pointers * edges[-1], side="right")
    return picks
