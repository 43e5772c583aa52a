"""Names for the arrays that operators exchange."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Genes: TypeAlias = NDArray[Any]
"""One row per individual and one column per gene, in the space's `dtype`."""

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Scores: TypeAlias = Floats
"""One number per individual. Higher is better, and none is NaN."""

State: TypeAlias = Mapping[str, NDArray[Any]]
"""What adaptive operators remember: numeric arrays, never changed in place, under dotted names."""
