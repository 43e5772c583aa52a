"""Evenly spaced reals that are spelled as people would write them."""

import math
from fractions import Fraction

import numpy as np

from operators._arrays import Floats, Mask
from operators._spaces.bounded import ALL, Columns

_FINEST = 1e-12
"""The smallest step, as a share of the bounds' magnitude, that rounding leaves well apart."""


class Grid:
    """`low`, `low + step` and so on up to `high`, for each gene. A place counts the steps.

    Values are worked out in whole numbers and divided once: 3 / 10 is 0.3, and 3 * 0.1 is not.
    """

    def __init__(self, low: Floats, high: Floats, step: Floats) -> None:
        magnitude = np.maximum(np.abs(low), np.abs(high))
        if (too_fine := step < _FINEST * magnitude).any():
            gene = too_fine.argmax()
            raise ValueError(
                f"step={step[gene]} is too fine for floats as large as {magnitude[gene]}; give at "
                f"least {_FINEST * magnitude[gene]:g}, or no step"
            )
        self.low, self.step = low, step
        self._tolerance = 1e-6 * step + 4 * np.spacing(magnitude)
        self.last: Floats = np.floor((high - low + self._tolerance) / step)
        alike = (low == low[0]).all() and (step == step[0]).all()
        pairs = [(low[0], step[0])] if alike else zip(low, step, strict=True)
        terms = np.array([_in_whole_numbers(float(start), float(by)) for start, by in pairs])
        self._origin, self._stride, self._scale = np.broadcast_to(terms, (len(low), 3)).T
        self.high = high
        self.high = self.values(self.last)

    def values(self, places: Floats, columns: Columns = ALL) -> Floats:
        values = (self._origin[columns] + places * self._stride[columns]) / self._scale[columns]
        inside: Floats = np.minimum(values, self.high[columns]) + 0.0
        return inside

    def nearest(self, values: Floats, columns: Columns = ALL) -> Floats:
        low = self.low[columns]
        inside = np.clip(values, low, self.high[columns])
        return self.values(np.rint((inside - low) / self.step[columns]), columns)

    def near(self, values: Floats) -> Mask:
        """Whether each value is on the grid but for rounding."""
        near: Mask = np.abs(self.nearest(values) - values) <= self._tolerance
        return near


def _in_whole_numbers(low: float, step: float) -> tuple[float, float, float]:
    """`low` and `step` times a scale, and that scale, which is 1 unless both are short decimals."""
    origin, stride = Fraction(repr(low)), Fraction(repr(step))
    scale = math.lcm(origin.denominator, stride.denominator)
    # Within these limits all three are exact as floats.
    if scale <= 1e22 and max(abs(origin), stride) * scale < 1e14:
        return float(origin * scale), float(stride * scale), float(scale)
    return low, step, 1.0
