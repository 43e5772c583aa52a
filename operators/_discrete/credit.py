"""Choosing among alternatives in proportion to their recent success."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask, State
from operators._contracts import Outcome

_MEMORY = 0.9
_MAX_RIVALS = 200
_EVEN_SHARE = 0.15
"""Spread evenly whatever happened, so that an alternative whose time has come is noticed."""


@dataclass(frozen=True)
class Credit:
    """Fading counts of the wins and tries of `size` alternatives, kept under `name`."""

    name: str
    size: int

    def _rates(self, state: State) -> Floats:
        """Wins per try. With little evidence they tend to the common rate."""
        wins, tries = self._counts(state)
        common = (wins.sum() + 0.1) / (tries.sum() + 1)
        rates: Floats = (wins + 0.3) / (tries + 0.3 / common)
        return rates

    def draw(
        self, state: State, count: int, rng: Generator, allowed: Mask | None = None
    ) -> Indices:
        even = np.ones(self.size) if allowed is None else allowed
        rates = self._rates(state) ** 2 * even
        shares = rates * ((1 - _EVEN_SHARE) / rates.sum()) + even * (_EVEN_SHARE / even.sum())
        edges = shares.cumsum()
        picks: Indices = edges[:-1].searchsorted(rng.random(count) * edges[-1], side="right")
        return picks

    def after(self, state: State, tried: Indices, won: Mask) -> State:
        news = [np.bincount(tried, won, self.size), np.bincount(tried, minlength=self.size)]
        return {self.name: self._counts(state) * _MEMORY + news}

    def _counts(self, state: State) -> Floats:
        return state[self.name] if self.name in state else np.zeros((2, self.size))


def learned(credits: list[Credit], state: State, outcome: Outcome) -> dict[str, Genes]:
    """Credit what the notes say was tried on each child that got ahead."""
    population, offspring, parents = outcome.population, outcome.offspring, outcome.parents
    if parents is None or population.values.ndim > 1:
        won = offspring.surpasses(population.best(_MAX_RIVALS))
    else:
        # Beating a poor parent is easy, so a child must also reach the best quarter.
        bar = population.order[len(population) // 4]
        rivals = np.where(population.scores[parents] > population.scores[bar], parents, bar)
        won = offspring.beats(population.take(rivals))
    news: dict[str, Genes] = {}
    for credit in credits:
        if len(tried := outcome.notes.get(credit.name, won[:0])) == len(won) > 0:
            news.update(credit.after(state, tried, won))
    return news
