"""Search spaces and genetic operators: synchronous numpy, without I/O."""

from operators import _discrete  # noqa: F401
from operators._assisted import AssistedCrossover
from operators._continuous import AdaptiveGaussian, GrowingRestarts, GuidedCrossover
from operators._contracts import Assistance, Context, Outcome
from operators._crossover import PMX, SBX, Blend, OnePoint, Order, TwoPoint, Uniform
from operators._mutation import BitFlip, FlipOneBit, Gaussian, Inversion, Polynomial, Reset, Swap
from operators._population import Population
from operators._replacement import Elitist
from operators._selection import Rank, Roulette, StochasticUniversal, Tournament
from operators._spaces.base import Space
from operators._spaces.discrete import Binary, Choice, Permutation
from operators._spaces.mixed import Mixed
from operators._spaces.numeric import Integer, Real

__all__ = [
    "PMX",
    "SBX",
    "AdaptiveGaussian",
    "Assistance",
    "AssistedCrossover",
    "Binary",
    "BitFlip",
    "Blend",
    "Choice",
    "Context",
    "Elitist",
    "FlipOneBit",
    "Gaussian",
    "GrowingRestarts",
    "GuidedCrossover",
    "Integer",
    "Inversion",
    "Mixed",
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
    "Space",
    "StochasticUniversal",
    "Swap",
    "Tournament",
    "TwoPoint",
    "Uniform",
]
