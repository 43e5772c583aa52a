"""What the `generations` actor works with."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeAlias

from operators.engine import Genes
from pipeline._actors.randomness import Generators
from pipeline._evaluation.branch import Branch, spending_of
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.bookkeeping import Spending, provisional
from pipeline._records.history import Record
from pipeline._records.state import RunState
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop

Report: TypeAlias = Callable[[Record, Spending, dict[str, float]], Awaitable[bool]]
"""Takes a generation with each actor's seconds, and says whether the run should stop."""


@dataclass(eq=False)
class Evolution:
    problem: Problem
    algorithm: Algorithm
    stop: Stop
    initial: Genes
    state: RunState
    evaluator: Evaluator
    report: Report
    stop_reason: str | None = field(default=None, init=False)
    branch: Branch | None = field(default=None, init=False)
    """The chain's evaluations in the generation under way, if there is one."""

    def __post_init__(self) -> None:
        self.generators = Generators(self.state.seed)
        self.cardinality = self.problem.space.cardinality()
        self.started = monotonic() - self.state.snapshot.counters.seconds

    @property
    def seconds(self) -> float:
        """Since the run's first start."""
        return monotonic() - self.started

    def open_branch(self, name: str) -> Branch:
        """Begin a generation's evaluations, with all that is left of the budget."""
        budget, counters = self.stop.evaluations, self.state.snapshot.counters
        left = None if budget is None else budget - counters.evaluations
        self.branch = Branch(name, counters.generation + 1, self.evaluator, self.state.cache, left)
        return self.branch

    def spending(self) -> Spending:
        """In the generation under way."""
        return Spending() if self.branch is None else spending_of(*self.branch.with_other())

    def latest(self) -> RunState:
        """The state with what an unfinished generation has evaluated."""
        if self.branch is None:
            return self.state
        noisy = self.problem.noisy and self.state.snapshot.has_best
        return provisional(self.state, self.spending(), noisy, self.seconds)
