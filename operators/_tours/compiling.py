"""How the kernels are compiled, and the types at their border with Python."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

_F = TypeVar("_F", bound=Callable[..., Any])
_numba: Any = numba

Cities: TypeAlias = NDArray[np.int32]

INTEGER = _numba.int64
type_of = _numba.typeof
RNG = type_of(np.random.default_rng(0))

wide = cast(Callable[[Any], int], np.int64)
"""numba's `int` leaves an int32 as it is, and each mix of types would be compiled anew."""


def reads(dtype: type, dimensions: int) -> Any:
    """The type of a contiguous array that a kernel only reads."""
    return _numba.types.Array(_numba.from_dtype(np.dtype(dtype)), dimensions, "C", readonly=True)


TABLE, ROWS = reads(np.float64, 2), reads(np.int32, 2)


def kernel(*arguments: Any, nogil: bool = True, inline: bool = False) -> Callable[[_F], _F]:
    """Compile a function: on import if its `arguments` are typed, so that no run's clock pays.

    numba's cache notices changes to a kernel's own file only. After editing a function that
    another file's kernels call, delete this package's `__pycache__`.
    """
    signature = [arguments] if arguments else None
    # Leaving out the wrapper for Python shortens the compilation of the inner functions.
    options = {"nogil": nogil, "forceinline": inline, "no_cpython_wrapper": not arguments}

    def compile_(function: _F) -> _F:
        build = _numba.njit(signature, no_cfunc_wrapper=True, error_model="numpy", **options)
        cached = _numba.njit(
            signature, no_cfunc_wrapper=True, error_model="numpy", cache=True, **options
        )
        try:
            return cast(_F, cached(function))
        except (RuntimeError, OSError):  # no folder takes the cache, as in a read-only container
            return cast(_F, build(function))

    return compile_
