"""Values that stand for "this did not work" rather than for a fitness."""

import numpy as np

from operators._arrays import Floats, Mask

_CLIFF = 100
"""How many times wider than the values on either side of it a gap must be."""
HUGE = 1e150
"""Beyond which squares overflow."""


def measured(values: Floats) -> Mask:
    """Which values a model can learn from: not failures, infinities, or penalties such as -1e9."""
    usable: Mask = np.abs(values) < HUGE
    levels = np.unique(values[usable])[::-1]
    while len(levels) > 1:
        gaps = levels[:-1] - levels[1:]
        cliff = int(gaps.argmax())
        above, below = levels[0] - levels[cliff], levels[cliff + 1] - levels[-1]
        if cliff < 2:
            # Two good values may be close by chance, and then any third would look like a penalty.
            above = max(above, _CLIFF * abs(levels[0]) or np.inf)
        if gaps[cliff] < _CLIFF * max(above, below):
            break
        levels = levels[: cliff + 1]
        usable &= values >= levels[-1]
    return usable
