"""Ways to vary single individuals."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices
from operators._classic.crossover import two_places
from operators._classic.suitability import Specialised
from operators._spaces.base import Space
from operators._spaces.discrete import Binary, Choice, Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Numeric
from operators._spaces.subset import Subset
from operators._validation import require_number, require_positive, require_probability


@dataclass(frozen=True, kw_only=True)
class _Mutation(Specialised, ABC):
    probability: float | None = None

    def __post_init__(self) -> None:
        if self.probability is not None:
            require_probability("probability", self.probability)

    def __call__(self, genes: Genes, space: Space, rng: Generator) -> Genes:
        chance = self.probability
        if chance is None:
            chance = min(1 / space.size, 0.5)
        mutants = genes.copy()
        if not isinstance(space, Mixed):
            self._change(mutants, chance, space, rng)
            return mutants
        parts = space.split(mutants)
        for name, part in space.inner.items():
            self._change(parts[name], chance, part, rng)
        return space.join(parts)

    @abstractmethod
    def _change(self, genes: Genes, chance: float, space: Any, rng: Generator) -> None:
        """Mutate our own copy in place."""


@dataclass(frozen=True, kw_only=True)
class FlipOneBit(_Mutation):
    """With `probability` per individual, flip one random bit."""

    kind = Binary
    needs = "Binary genes"
    probability: float | None = 0.2

    def _change(self, genes: Genes, chance: float, space: Binary, rng: Generator) -> None:
        rows = _rows(genes, chance, rng)
        genes[rows, rng.integers(space.size, size=len(rows))] ^= 1


@dataclass(frozen=True)
class BitFlip(_Mutation):
    """Flip each bit with `probability`, by default one over the number of genes."""

    kind = Binary
    needs = "Binary genes"

    def _change(self, genes: Genes, chance: float, space: Binary, rng: Generator) -> None:
        genes[_places(genes, chance, rng)] ^= 1


class _Step(_Mutation):
    kind = Numeric
    needs = "Real, Integer or Shares genes"

    def _change(self, genes: Genes, chance: float, space: Numeric, rng: Generator) -> None:
        rows, columns = _places(genes, chance, rng)
        steps = self._steps(len(rows), rng)
        if space.step is not None:
            # In a narrow range nearly every step would round to nothing.
            grain = space.grain_at(genes[rows, columns], columns)
            steps = np.copysign(np.maximum(np.abs(steps), grain), steps)
        genes[rows, columns] = space.shift(genes[rows, columns], steps, columns)

    @abstractmethod
    def _steps(self, count: int, rng: Generator) -> Floats: ...


@dataclass(frozen=True)
class Polynomial(_Step):
    """Deb's polynomial step, with `probability` per gene. A larger `eta` gives smaller steps."""

    eta: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("eta", self.eta, 0, 1e6)

    def _steps(self, count: int, rng: Generator) -> Floats:
        draws = rng.uniform(-1, 1, count)
        steps: Floats = np.copysign(1 - np.abs(draws) ** (1 / (self.eta + 1)), draws)
        return steps


@dataclass(frozen=True)
class Gaussian(_Step):
    """A normal step of `sigma` times the gene's range, with `probability` per gene."""

    sigma: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("sigma", self.sigma)

    def _steps(self, count: int, rng: Generator) -> Floats:
        return rng.normal(0, self.sigma, count)


@dataclass(frozen=True)
class Reset(_Mutation):
    """Draw each gene anew with `probability`. A permutation inside `Mixed` is drawn whole."""

    def check(self, space: Space) -> None:
        if isinstance(space, Permutation):
            raise self._refuse(space, "genes that can change one by one; use Swap or Inversion")

    def _change(self, genes: Genes, chance: float, space: Space, rng: Generator) -> None:
        if isinstance(space, Binary | Choice | Numeric):
            rows, columns = _places(genes, chance, rng)
            genes[rows, columns] = space.sample(len(genes), rng)[rows, columns]
        elif isinstance(space, Subset):
            rows, columns = _places(genes, chance, rng)
            for row in np.unique(rows):
                genes[row] = space.redrawn(genes[row], columns[rows == row], rng)
        else:
            rows = _rows(genes, chance, rng)
            genes[rows] = space.sample(len(rows), rng)


@dataclass(frozen=True, kw_only=True)
class _Reordering(_Mutation):
    probability: float | None = 0.5


@dataclass(frozen=True)
class Swap(_Reordering):
    """With `probability` per individual, swap two items: in a subset, one in for one out."""

    kind = Permutation | Subset
    needs = "a Permutation or Subset"

    def _change(self, genes: Genes, chance: float, space: Space, rng: Generator) -> None:
        rows = _rows(genes, chance, rng)
        if isinstance(space, Subset):
            genes[rows] = space.exchanged(
                genes[rows], rng.integers(space.size, size=len(rows)), rng
            )
            return
        one, other = two_places(len(rows), space.size, rng)
        genes[rows, one], genes[rows, other] = genes[rows, other], genes[rows, one]


@dataclass(frozen=True)
class Inversion(_Reordering):
    """With `probability` per individual, reverse a segment."""

    kind = Permutation
    needs = "a Permutation"

    def _change(self, genes: Genes, chance: float, space: Permutation, rng: Generator) -> None:
        rows = _rows(genes, chance, rng)
        first, last = (ends[:, None] for ends in two_places(len(rows), space.size, rng))
        places = np.arange(space.size)
        sources = np.where((places >= first) & (places <= last), first + last - places, places)
        genes[rows] = genes[rows[:, None], sources]


def _rows(genes: Genes, chance: float, rng: Generator) -> Indices:
    return (rng.random(len(genes)) < chance).nonzero()[0]


def _places(genes: Genes, chance: float, rng: Generator) -> tuple[Indices, Indices]:
    """Rows and columns hit with `chance` each, in a large array by the gaps between hits."""
    if genes.size <= 4_000:
        return np.divmod((rng.random(genes.size) < chance).nonzero()[0], genes.shape[1])
    expected, hits = genes.size * chance, np.array([-1])
    while hits[-1] < genes.size and chance:
        gaps = rng.geometric(chance, int(expected + 4 * expected**0.5) + 2)
        np.minimum(gaps, genes.size + 1, out=gaps)
        gaps[0] += hits[-1]
        hits = np.concatenate((hits, gaps.cumsum()))
    return np.divmod(hits[1 : hits.searchsorted(genes.size)], genes.shape[1])
