"""What travels between the actors."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
from anyio.abc import ObjectReceiveStream, ObjectSendStream
from anyio.streams.memory import MemoryObjectSendStream
from numpy.random import Generator
from numpy.typing import ArrayLike

from operators import Assistance, Context, Outcome, Population
from operators.engine import Genes, Indices, State, require_callable
from pipeline._actors.checks import checked_genes
from pipeline._actors.randomness import Generators
from pipeline._records.judge import Judge

_T = TypeVar("_T")
Inbox: TypeAlias = ObjectReceiveStream[_T]
Outbox: TypeAlias = ObjectSendStream[_T]
Sender: TypeAlias = MemoryObjectSendStream[_T]


class Allowance(Protocol):
    """Like a stream, a way out of an actor rather than data. It evaluates for one branch."""

    @property
    def remaining(self) -> int: ...

    async def evaluate(self, genes: Genes) -> Population: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Generation(Context):
    """From the generations, through the broadcast, to selection and to assisted crossover."""

    judge: Judge = field(repr=False)
    generators: Generators = field(repr=False)
    allowance: Allowance = field(repr=False)

    @property
    def parent_count(self) -> int:
        """How many parents to select: two for every two children."""
        return self.offspring_count + self.offspring_count % 2

    @property
    def remaining(self) -> int:
        """The evaluations left to this branch in this generation."""
        return self.allowance.remaining

    def rng(self, actor: str) -> Generator:
        """The named actor's generator, set to its start for this generation."""
        return self.generators(self.number, actor)

    async def evaluate(self, genes: ArrayLike) -> Population:
        """Evaluate rows of genes at this branch's cost. Rows past its allowance come back NaN."""
        return await self.allowance.evaluate(checked_genes("evaluate got", genes, self.space))


@dataclass(frozen=True, eq=False)
class Parents:
    """From selection to crossover: `parent_count` rows of the population, mated two by two."""

    generation: Generation
    rows: Indices

    def __post_init__(self) -> None:
        _freeze(self.rows)


@dataclass(frozen=True, eq=False)
class Offspring:
    """From crossover to mutation, and from there to evaluation: `offspring_count` rows of genes."""

    generation: Generation
    genes: Genes
    parents: Indices | None = None
    """For each child, its parent's row in the population."""
    notes: State = field(default_factory=dict)
    """What adaptive operators tried."""

    def __post_init__(self) -> None:
        _freeze(self.genes)


@dataclass(frozen=True, eq=False)
class Evaluated:
    """From evaluation to the merge."""

    generation: Generation
    offspring: Population
    parents: Indices | None = None
    notes: State = field(default_factory=dict)

    def outcome(self, assistance: Assistance) -> Outcome:
        """Both branches' work, as a replacement operator takes it."""
        population = self.generation.population
        return Outcome(population, self.offspring, assistance.supers, self.parents, self.notes)


@dataclass(frozen=True, eq=False)
class Merged:
    """From the merge to the generations: the survivors, and what each branch gave."""

    survivors: Population
    evaluated: Evaluated
    assistance: Assistance


def _freeze(array: object) -> None:
    if isinstance(array, np.ndarray):
        array.setflags(write=False)


_In = TypeVar("_In")
_Out = TypeVar("_Out")
Actor: TypeAlias = Callable[[Inbox[_In], Outbox[_Out]], Awaitable[None]]
Merge: TypeAlias = Callable[
    [Inbox[Evaluated], Inbox[Assistance], Outbox[Population]], Awaitable[None]
]


@dataclass(frozen=True, kw_only=True)
class Actors:
    """Async functions that replace whole actors.

    Each must send exactly one message for each that it receives, until its inbox ends.
    """

    selection: Actor[Generation, Parents] | None = None
    crossover: Actor[Parents, Offspring] | None = None
    mutation: Actor[Offspring, Offspring] | None = None
    assisted: Actor[Generation, Assistance] | None = None
    merge: Merge | None = None

    def __post_init__(self) -> None:
        for name in self.replaced():
            require_callable(f"the {name} actor", getattr(self, name))

    def replaced(self) -> set[str]:
        return {name for name, actor in vars(self).items() if actor is not None}
