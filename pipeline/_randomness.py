"""Every actor's own random numbers."""

import hashlib
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray


def generator(seed: int, generation: int, actor: str) -> Generator:
    """A generator that depends on nothing else, so a checkpoint has none to save."""
    return Generator(PCG64(_Digest(f"{seed}/{generation}/{actor}")))  # type: ignore[arg-type]


class _Digest(ISeedSequence):
    """Several times faster than SeedSequence, which would dominate a small generation."""

    def __init__(self, name: str) -> None:
        self._name = name.encode()

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        size = n_words * np.dtype(dtype).itemsize
        return np.frombuffer(hashlib.shake_128(self._name).digest(size), dtype)
