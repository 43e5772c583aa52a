"""A run between two generations, and how a generation's work moves it on."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from operators import Assistance, Population
from operators.engine import State
from pipeline._archive import Archive
from pipeline._evaluation.account import Account
from pipeline._history import Record
from pipeline._problem import Problem

_DIVERSITY_PAIRS = 32


@dataclass(frozen=True)
class Tally:
    """The run's counters."""

    generation: int = -1
    canonical: int = 0
    assisted: int = 0
    retries: int = 0
    failures: int = 0
    improved_at: int = 0
    best_branch: str = "initial"
    idle: int = 0
    """Generations in a row that met no new solution."""
    barren: int = 0
    """Evaluations in a row, by whole generations, that all failed."""
    seconds: float = 0.0

    @property
    def evaluations(self) -> int:
        return self.canonical + self.assisted


@dataclass(frozen=True, eq=False)
class Snapshot:
    """With the cache and the history, all that the next generation depends on."""

    population: Population
    best: Population
    """One individual, or none until some solution has a fitness."""
    archive: Archive = field(default_factory=Archive)
    state: State = field(default_factory=dict)
    tally: Tally = Tally()

    @property
    def has_best(self) -> bool:
        return len(self.best) > 0

    def crediting(self, branch: str, found: Archive) -> Snapshot:
        """With what a branch has evaluated in the generation under way."""
        if not found.parts:
            return self
        best, tally = self.best, self.tally
        for part in found.parts:
            if part.leads(best):
                best = part.best()
        if best is not self.best:
            tally = replace(tally, improved_at=tally.generation + 1, best_branch=branch)
        return Snapshot(self.population, best, self.archive.adding(*found.parts), self.state, tally)

    def counting(self, canonical: Account, assisted: Account, seconds: float) -> Tally:
        """The counters after a generation with these accounts."""
        tally = self.tally
        spent = canonical.evaluations + assisted.evaluations
        failures = len(canonical.failures) + len(assisted.failures)
        return Tally(
            generation=tally.generation + 1,
            canonical=tally.canonical + canonical.evaluations,
            assisted=tally.assisted + assisted.evaluations,
            retries=tally.retries + canonical.retries + assisted.retries,
            failures=tally.failures + failures,
            improved_at=tally.improved_at,
            best_branch=tally.best_branch,
            idle=0 if spent else tally.idle + 1,
            barren=tally.barren + spent if failures == spent or not self.has_best else 0,
            seconds=seconds,
        )

    def record(
        self,
        problem: Problem,
        canonical: Account,
        assisted: Account,
        rounds: int,
        gain: float,
        restarted: bool,
    ) -> Record:
        tally, genes = self.tally, self.population.genes
        mean, spread = _moments(self.population)
        pairs = min(len(genes) // 2, _DIVERSITY_PAIRS)
        return Record(
            generation=tally.generation,
            evaluations=tally.evaluations,
            best=self.best.values.item() * problem._sign if self.has_best else None,
            violation=self.best.violations.item() if self.has_best else 0.0,
            mean=None if mean is None else mean * problem._sign,
            spread=spread,
            diversity=problem.space.distance(genes[:pairs], genes[-pairs:]),
            population=len(genes),
            canonical_evaluations=canonical.evaluations,
            assisted_evaluations=assisted.evaluations,
            cache_hits=canonical.cache_hits + assisted.cache_hits,
            failures=len(canonical.failures) + len(assisted.failures),
            assisted_rounds=rounds,
            assisted_gain=gain,
            improved=self.has_best and tally.improved_at == tally.generation,
            restarted=restarted,
            best_branch=tally.best_branch,
        )


def gain_of(assistance: Assistance, population: Population) -> float:
    """How far the best super individual's fitness is ahead of the population's best."""
    if not len(assistance.supers):
        return 0.0
    gain = assistance.supers.best().values.item() - population.best().values.item()
    return gain if gain > 0 else 0.0


def _moments(population: Population) -> tuple[float | None, float | None]:
    """The mean and the standard deviation of the finite values."""
    values, scale = population.values, 1.0
    if not np.abs(values).max() < 1e150:
        # Users mark bad solutions with infinity, or with numbers whose squares overflow.
        values = values[np.isfinite(values)]
        if not len(values):
            return None, None
        scale = 2.0 ** (math.frexp(np.abs(values).max())[1] - 1)
        values = values / scale
    mean = float(values.sum()) / len(values)
    deviations = values - mean
    return mean * scale, math.sqrt(deviations.dot(deviations) / len(values)) * scale
