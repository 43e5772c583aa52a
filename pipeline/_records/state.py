"""A run between two generations."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass, field

from operators import Population
from operators.engine import State, nobody
from pipeline._records.cache import Cache
from pipeline._records.front import Hypervolume
from pipeline._records.history import History
from pipeline._records.table import Table
from pipeline._settings.problem import Problem


@dataclass(frozen=True)
class Counters:
    generation: int = -1
    canonical: int = 0
    assisted: int = 0
    retries: int = 0
    failures: int = 0
    improved_at: int = 0
    best_branch: str = "initial"
    idle: int = 0
    """Generations in a row that met no new solution."""
    failed_in_a_row: int = 0
    """Evaluations, counted by whole generations."""
    seconds: float = 0.0
    next_number: int = 0

    @property
    def evaluations(self) -> int:
        return self.canonical + self.assisted


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The part of a run that each generation replaces."""

    population: Population
    best: Population
    """One individual, or none until some solution can be ranked."""
    state: State = field(default_factory=dict)
    counters: Counters = Counters()

    @property
    def has_best(self) -> bool:
        return len(self.best) > 0

    @property
    def has_fitness(self) -> bool:
        """False also while the best is an infeasible solution on which the function failed."""
        return self.has_best and not math.isnan(self.best.values.item(0))


@dataclass(eq=False)
class RunState:
    """All that a run goes on from, which is what a checkpoint holds."""

    seed: int
    snapshot: Snapshot
    table: Table
    history: History
    cache: Cache = field(default_factory=Cache)
    hypervolume: Hypervolume = field(default_factory=Hypervolume)
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    consistent: bool = True
    """False while a generation is being entered, which Ctrl-C can cut short."""

    @staticmethod
    def fresh(seed: int, problem: Problem) -> RunState:
        count = problem.objectives.count
        no_one = nobody(problem.space, count)
        return RunState(
            seed, Snapshot(no_one, no_one), Table(problem.space, count), History(count > 1)
        )
