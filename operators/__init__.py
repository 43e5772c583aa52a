"""Search spaces and genetic operators: synchronous numpy, without I/O."""

from operators._classic.assisted import AssistedCrossover
from operators._classic.crossover import PMX, SBX, Blend, OnePoint, Order, TwoPoint, Uniform
from operators._classic.mutation import (
    BitFlip,
    FlipOneBit,
    Gaussian,
    Inversion,
    Polynomial,
    Reset,
    Swap,
)
from operators._classic.replacement import Elitist, NonDominated
from operators._classic.selection import Rank, Roulette, StochasticUniversal, Tournament
from operators._contracts import Assistance, Context, Outcome
from operators._discrete.assisted import LinkageAssisted
from operators._discrete.crossover import AdaptiveCrossover
from operators._discrete.mutation import AdaptiveMutation
from operators._discrete.replacement import FittestDistinct
from operators._discrete.restarts import StallRestarts
from operators._numbers.chain import AdaptiveGaussian
from operators._numbers.guided import GuidedCrossover
from operators._numbers.restarts import GrowingRestarts
from operators._population import Population
from operators._spaces.base import Space
from operators._spaces.conditional import When
from operators._spaces.discrete import Binary, Choice, Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Integer, Real
from operators._spaces.shares import Shares
from operators._spaces.subset import Subset

__all__ = [
    "PMX",
    "SBX",
    "AdaptiveCrossover",
    "AdaptiveGaussian",
    "AdaptiveMutation",
    "Assistance",
    "AssistedCrossover",
    "Binary",
    "BitFlip",
    "Blend",
    "Choice",
    "Context",
    "Elitist",
    "FittestDistinct",
    "FlipOneBit",
    "Gaussian",
    "GrowingRestarts",
    "GuidedCrossover",
    "Integer",
    "Inversion",
    "LinkageAssisted",
    "Mixed",
    "NonDominated",
    "OnePoint",
    "Order",
    "Outcome",
    "Permutation",
    "Polynomial",
    "Population",
    "Rank",
    "Real",
    "Reset",
    "Roulette",
    "Shares",
    "Space",
    "StallRestarts",
    "StochasticUniversal",
    "Subset",
    "Swap",
    "Tournament",
    "TwoPoint",
    "Uniform",
    "When",
]
