"""Ways to breed two children from two parents."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask
from operators._classic.suitability import Specialised
from operators._spaces.base import Space
from operators._spaces.discrete import Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Numeric
from operators._spaces.subset import Subset
from operators._validation import require_number, require_probability

_Pair = tuple[Genes, Genes]


@dataclass(frozen=True, kw_only=True)
class _Crossover(Specialised, ABC):
    probability: float = 0.9
    """The chance that a pair is crossed. Otherwise its children are copies."""

    def __post_init__(self) -> None:
        require_probability("probability", self.probability)

    def __call__(self, first: Genes, second: Genes, space: Space, rng: Generator) -> _Pair:
        crossed = rng.random((len(first), 1)) < self.probability
        if not isinstance(space, Mixed) or self.kind is Space:
            return self._cross(first, second, crossed, space, rng)
        firsts, seconds = space.split(first), space.split(second)
        for name, part in space.inner.items():
            firsts[name], seconds[name] = self._cross(
                firsts[name], seconds[name], crossed, part, rng
            )
        return space.join(firsts), space.join(seconds)

    @abstractmethod
    def _cross(
        self, first: Genes, second: Genes, crossed: Mask, space: Any, rng: Generator
    ) -> _Pair: ...


class _Exchange(_Crossover):
    """Swaps genes between the parents. A permutation or subset inside `Mixed` moves whole."""

    def check(self, space: Space) -> None:
        if isinstance(space, Permutation):
            raise self._refuse(space, "genes that can be swapped freely; use Order or PMX")

    def _cross(
        self, first: Genes, second: Genes, crossed: Mask, space: Space, rng: Generator
    ) -> _Pair:
        if isinstance(space, Subset):
            return _trade(first, second, self._swapped(crossed, space.size, rng))
        units = space.units()
        if units is None:
            swapped = self._swapped(crossed, space.size, rng)
        else:
            swapped = self._swapped(crossed, int(units[-1]) + 1, rng)[:, units]
        # Exclusive or on the raw bits swaps genes of any type, much faster than np.where.
        bits = f"u{first.itemsize}"
        change = first.view(bits) ^ second.view(bits)
        change *= swapped.view(np.uint8)
        one, other = first.view(bits) ^ change, second.view(bits) ^ change
        return one.view(first.dtype), other.view(first.dtype)

    @abstractmethod
    def _swapped(self, crossed: Mask, size: int, rng: Generator) -> Mask: ...


@dataclass(frozen=True)
class OnePoint(_Exchange):
    """Swap the genes after one random cut."""

    def _swapped(self, crossed: Mask, size: int, rng: Generator) -> Mask:
        cuts = rng.integers(1, max(size, 2), len(crossed))
        return _between(cuts, np.full(len(crossed), size), crossed, size)


@dataclass(frozen=True)
class TwoPoint(_Exchange):
    """Swap the genes between two random cuts."""

    def _swapped(self, crossed: Mask, size: int, rng: Generator) -> Mask:
        starts, stops = two_places(len(crossed), size, rng)
        return _between(starts + 1, stops + 1, crossed, size)


@dataclass(frozen=True)
class Uniform(_Exchange):
    """Swap each gene on the toss of a coin."""

    def _swapped(self, crossed: Mask, size: int, rng: Generator) -> Mask:
        return _coins((len(crossed), size), rng) & crossed


class _Interpolation(_Crossover):
    """Moves each parent along the line to the other: 0 stays, 1 arrives."""

    kind = Numeric
    needs = "Real, Integer or Shares genes"

    def _cross(
        self, first: Genes, second: Genes, crossed: Mask, space: Numeric, rng: Generator
    ) -> _Pair:
        steps, fractions = space.gap(first, second), self._fractions(first.shape, rng)
        fractions[~crossed[:, 0]] = 0
        steps *= fractions
        return space.shift(first, steps), space.shift(second, np.negative(steps, out=steps))

    @abstractmethod
    def _fractions(self, shape: tuple[int, ...], rng: Generator) -> Floats | Genes: ...


@dataclass(frozen=True)
class SBX(_Interpolation):
    """Simulated binary crossover, on half the genes. A larger `eta` stays nearer the parents."""

    eta: float = 15.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("eta", self.eta, 0, 1e6)

    def _fractions(self, shape: tuple[int, ...], rng: Generator) -> Genes:
        # The spread is u ** (±1 / (eta + 1)), signed to say which child lies by which parent.
        # Single precision is ample for a random factor, and its log and exp are much faster.
        coins = _coins((3, *shape), rng).view(np.int8)
        power, side = coins[:2] * 2 - 1
        spread = rng.random(shape, dtype=np.float32)
        np.log(np.subtract(1, spread, out=spread), out=spread)
        spread *= power
        spread /= self.eta + 1
        np.exp(spread, out=spread)
        spread *= side
        spread -= 1
        spread *= coins[2]
        spread /= -2
        return spread


@dataclass(frozen=True)
class Blend(_Interpolation):
    """Draw each gene between the parents', or up to `alpha` times their distance beyond."""

    alpha: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("alpha", self.alpha, 0, 1e6)

    def _fractions(self, shape: tuple[int, ...], rng: Generator) -> Floats:
        return rng.uniform(-self.alpha, 1 + self.alpha, shape)


class _Segment(_Crossover):
    """Gives each child one parent's segment, and the other items from the other parent."""

    kind = Permutation
    needs = "a Permutation"

    def _cross(
        self, first: Genes, second: Genes, crossed: Mask, space: Permutation, rng: Generator
    ) -> _Pair:
        starts, stops = two_places(len(first), space.size + 1, rng)
        segment = _between(starts, stops, crossed, space.size)
        return self._child(first, second, segment, space), self._child(
            second, first, segment, space
        )

    @abstractmethod
    def _child(self, rest: Genes, donor: Genes, segment: Mask, space: Permutation) -> Genes: ...


@dataclass(frozen=True)
class Order(_Segment):
    """Keep one parent's segment, and fill in the other items in the other parent's order."""

    def _child(self, rest: Genes, donor: Genes, segment: Mask, space: Permutation) -> Genes:
        taken = np.empty_like(segment)
        np.put_along_axis(taken, donor, segment, axis=1)
        children = donor.copy()
        children[~segment] = rest[~np.take_along_axis(taken, rest, axis=1)]
        return children


@dataclass(frozen=True)
class PMX(_Segment):
    """Partially mapped crossover: one parent's segment, and the other's places where possible."""

    def _child(self, rest: Genes, donor: Genes, segment: Mask, space: Permutation) -> Genes:
        return space.donate(rest, donor, segment)


def two_places(count: int, size: int, rng: Generator) -> tuple[Indices, Indices]:
    """`count` ordered pairs of places below `size`, distinct unless there is only one."""
    others = max(size - 1, 1)
    one, other = np.divmod((rng.random(count) * (size * others)).astype(np.intp), others)
    if size > 1:
        other += other >= one
    return np.minimum(one, other), np.maximum(one, other)


def _trade(first: Genes, second: Genes, swapped: Mask) -> _Pair:
    """Subsets keep the items that both hold. The others pair up in order, and pairs are swapped."""
    # An offset for each row makes all the rows one set.
    offsets = np.arange(len(first))[:, None] * (
        max(first.max(initial=0), second.max(initial=0)) + 1
    )
    firsts, seconds = first + offsets, second + offsets
    only_first, only_second = ~np.isin(firsts, seconds), ~np.isin(seconds, firsts)
    traded, one, other = swapped[only_first], first.copy(), second.copy()
    one[only_first] = np.where(traded, second[only_second], first[only_first])
    other[only_second] = np.where(traded, first[only_first], second[only_second])
    return np.sort(one), np.sort(other)


def _between(starts: Indices, stops: Indices, crossed: Mask, size: int) -> Mask:
    # Three runs a row (outside, inside, outside) are quicker to repeat than places to compare.
    lengths = np.empty((len(starts), 3), dtype=np.intp)
    lengths[:, 0], lengths[:, 1], lengths[:, 2] = starts, stops - starts, size - stops
    runs = np.zeros(lengths.shape, dtype=bool)
    runs[:, 1:2] = crossed
    return runs.repeat(lengths.ravel()).reshape(-1, size)


def _coins(shape: tuple[int, ...], rng: Generator) -> Mask:
    count = math.prod(shape)
    words = rng.bit_generator.random_raw(count // 64 + 1)
    return np.unpackbits(words.view(np.uint8), count=count).view(bool).reshape(shape)
