"""What the `generations` actor works with."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeAlias

from operators.engine import Genes, Operator
from pipeline._actors.messages import Actors
from pipeline._actors.randomness import Generators
from pipeline._evaluation.budget import Budget
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.bookkeeping import Entered, provisional
from pipeline._records.history import Record
from pipeline._records.measurement import Batch
from pipeline._records.state import RunState
from pipeline._settings.algorithm import Algorithm
from pipeline._settings.known import Known
from pipeline._settings.problem import Problem
from pipeline._settings.stop import Stop

Report: TypeAlias = Callable[[Record, list[Entered], dict[str, float]], Awaitable[bool]]
"""Takes a generation with each actor's seconds, and says whether the run should stop."""


@dataclass(eq=False)
class Evolution:
    problem: Problem
    algorithm: Algorithm
    injected: Actors
    stop: Stop
    initial: Genes
    known: Known
    state: RunState
    evaluator: Evaluator
    asked: Callable[[], list[Batch]] = list
    """The trials that a `Search` has given out and not been told."""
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
        self.started = monotonic() - self.state.snapshot.counters.seconds
        self.open_budget()

    @property
    def seconds(self) -> float:
        """Since the run's first start."""
        return monotonic() - self.started

    def open_budget(self) -> None:
        self.budget = Budget(self.evaluator, self.state, self.stop.evaluations)
        """For the generation under way, or the next."""

    def latest(self) -> tuple[RunState, list[Entered]]:
        """The state with all that no whole generation holds yet, and those evaluations."""
        spending = self.budget.spending(final=True)
        if not (spending.batches and self.state.consistent):
            return self.state, []
        return provisional(self.state, spending, self.seconds, self.problem.noisy)

    def unfinished(self) -> list[Batch]:
        """What a checkpoint must hold beside the state, for no evaluation to be lost."""
        spent = [batch for batch in self.budget.spending().batches if batch.count]
        batches = spent + self.evaluator.backlog.stored()
        repeat = self.evaluator.outcomes.to_repeat()
        kept = (b.take([r for r, key in enumerate(b.keys) if key not in repeat]) for b in batches)
        return [*self.asked(), *(batch for batch in kept if batch.keys)]
