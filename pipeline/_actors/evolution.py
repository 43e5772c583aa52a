"""What the `generations` actor works with."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeAlias

import numpy as np

from operators import Population
from operators.engine import Operator
from pipeline._actors.messages import Actors
from pipeline._actors.randomness import Generators
from pipeline._evaluation.budget import Budget
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.bookkeeping import Entered, provisional
from pipeline._records.history import Record
from pipeline._records.measurement import Batch
from pipeline._records.state import RunState
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop

Report: TypeAlias = Callable[[Record, list[Entered], dict[str, float]], Awaitable[None]]
"""Takes a generation, with its trials and each actor's seconds."""


@dataclass(eq=False)
class Evolution:
    problem: Problem
    algorithm: Algorithm
    injected: Actors
    stop: Stop
    state: RunState
    evaluator: Evaluator
    stop_reason: str | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.generators = Generators(self.state.seed)
        operators = self.algorithm.operators()
        self.built_in = {
            role: each for role, each in operators.items() if isinstance(each, Operator)
        }
        self.may_rest = len(self.built_in) == len(operators) and not self.injected.replaced()
        """Whether the chain may sit a generation out. Users' own parts expect work."""
        self.cardinality = self.problem.space.cardinality()
        self.first_counters = self.state.snapshot.counters
        """As this start found them."""
        self.started = monotonic() - self.state.snapshot.counters.seconds
        self.open_budget()

    def begin(self) -> None:
        """Once the record holds all that this start was given."""
        evaluator, space, state = self.evaluator, self.problem.space, self.state
        evaluator.cancellation.deadline = self.started + (self.stop.seconds or math.inf)
        evaluator.cancellation.has_result = bool(state.history) and state.snapshot.has_best
        unfinished = [late.genes[None] for late in evaluator.backlog.rows.values()]
        genes = np.concatenate([state.table.rows["genes"], *unfinished])
        evaluator.off_grid = not np.array_equal(space.on_grid(genes), genes)
        self.open_budget()

    @property
    def number(self) -> int:
        """Of the generation under way, or the next."""
        return self.state.snapshot.counters.generation + 1

    @property
    def seconds(self) -> float:
        """Since the run's first start."""
        return monotonic() - self.started

    def is_at_target(self, best: Population) -> bool:
        if self.stop.target is None:
            return False
        reached = best.values >= self.stop.target * self.problem.objectives.signs[0]
        return bool((reached & (best.violations == 0)).any())

    def open_budget(self) -> None:
        self.budget = Budget(self.evaluator, self.state, self.stop.evaluations)
        """For the generation under way, or the next."""

    def latest(self) -> tuple[RunState, list[Entered]]:
        """The state with all that no whole generation holds yet, and those evaluations."""
        return provisional(self.state, self.budget.spending(final=True), self.seconds)

    def unfinished(self) -> list[Batch]:
        """What a checkpoint must hold beside the state, for no evaluation to be lost."""
        spent = [batch for batch in self.budget.spending().batches if batch.count]
        batches = spent + self.evaluator.backlog.stored()
        repeat = self.evaluator.outcomes.to_repeat()
        kept = (b.take([r for r, key in enumerate(b.keys) if key not in repeat]) for b in batches)
        return [batch for batch in kept if batch.keys]
