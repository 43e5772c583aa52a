"""What a prediction promises."""

import math

import numpy as np

from operators._arrays import Floats


def log_expected_improvement(mean: Floats, deviation: Floats, best: float) -> Floats:
    """The logarithm keeps hopeless points in order, where the improvement itself rounds to 0."""
    from scipy.special import erfcx

    lead = np.clip((mean - best) / deviation, -1e6, 1e100)
    behind = -np.abs(lead)
    tail = np.maximum(1 + behind * math.sqrt(math.pi / 2) * erfcx(-behind / 2**0.5), 1e-300)
    logs = np.log(tail) - behind**2 / 2 - math.log(2 * math.pi) / 2
    improvement: Floats = np.where(lead > 0, np.log(np.abs(lead) + np.exp(logs)), logs)
    return improvement + np.log(deviation)
