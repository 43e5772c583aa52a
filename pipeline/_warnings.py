"""How a run says that something is amiss without stopping."""

import warnings
from contextlib import suppress


def warn(message: str) -> None:
    # Under `-W error` a warning is raised, which would lose the result that it is meant to spare.
    # Showing it raises ValueError if standard error has been closed.
    with suppress(RuntimeWarning, ValueError):
        warnings.warn(message, RuntimeWarning, stacklevel=2)
