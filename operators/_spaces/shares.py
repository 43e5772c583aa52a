"""Weights that add up to 1."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from operators._arrays import Floats, Genes
from operators._spaces.base import MAX_SIZE
from operators._spaces.numeric import Real
from operators._validation import require_count

_ROUNDING = 1e-14
"""Weights whose sum is this near to 1 are left as they are."""
_ACCEPTED = 1e-6
"""How far from 1 the sum of a user's weights may be: single precision passes."""
_TYPED, _MOST_TYPED = 0.005, 0.03
"""The same for weights that were run: each may be typed with two decimals."""


class Shares(Real):
    """`size` weights from 0 up that add up to 1.

    The genes are reals from 0 to 1, of which only the proportions count. So operators for reals
    suit them, and a gene at its lower bound is a weight of exactly 0. All zeros are equal weights.
    """

    def __init__(self, size: int) -> None:
        require_count("size", size, maximum=MAX_SIZE)
        super().__init__(0 if size > 1 else 1, 1, size)

    def sample(self, count: int, rng: Generator) -> Genes:
        return _genes(_weights(rng.standard_exponential((count, self.size))))

    def encode(self, solution: Any) -> Genes:
        return self._encode(solution, _ACCEPTED)

    def encode_off_grid(self, solution: Any) -> Genes:
        return self._encode(solution, min(_TYPED * self.size, _MOST_TYPED) + _ACCEPTED)

    def _encode(self, solution: Any, tolerance: float) -> Genes:
        weights = self._cast(solution)
        if not ((weights >= -_ROUNDING).all() and abs(weights.sum() - 1) <= tolerance):
            raise self._outside(solution, "the weights must be at least 0 and add up to 1")
        return _genes(_weights(np.maximum(weights, 0)[None])).ravel()

    def columns(self, genes: Genes) -> Genes:
        return _weights(genes)

    def packed(self, genes: Genes) -> NDArray[Any]:
        return _weights(genes)

    def distance(self, first: Genes, second: Genes) -> float:
        return float(np.abs(_weights(first) - _weights(second)).sum() / 2 / len(first))

    def settings(self) -> dict[str, Any]:
        return {"size": self.size}


def _genes(weights: Floats) -> Genes:
    """Weights doubled until they fill the genes' range, for which operators size their steps."""
    doublings = np.floor(-np.log2(weights.max(axis=1, keepdims=True)))
    genes: Genes = np.minimum(weights * 2**doublings, 1)
    return genes


def _weights(genes: Genes) -> Floats:
    # In C order, since the rounding of a sum depends on the order in memory.
    rows = np.ascontiguousarray(np.where(genes.any(axis=1, keepdims=True), genes, 1.0))
    # Halving is exact, so weights that `_genes` doubled come back with every digit.
    halved = np.ldexp(rows, -np.rint(np.log2(rows.sum(axis=1, keepdims=True))).astype(np.intc))
    whole = np.abs(halved.sum(axis=1, keepdims=True) - 1) <= _ROUNDING
    # By the largest first, so that equal genes give the same weights whatever their value.
    rows /= rows.max(axis=1, keepdims=True)
    weights: Floats = np.where(whole, halved, rows / rows.sum(axis=1, keepdims=True)) + 0.0
    return weights
