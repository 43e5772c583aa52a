"""What is known of solutions already paid for."""

import functools
import hashlib
from collections import deque
from collections.abc import Container
from itertools import filterfalse
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from operators import Space
from operators.engine import Genes

CAPACITY = 100_000
KEY_BYTES = 16

Entry: TypeAlias = tuple[Any, float]
"""A value, which for several objectives is a tuple, and a violation."""


class Cache:
    """The value and the violation of the latest `CAPACITY` solutions, by key."""

    def __init__(self, is_on: bool) -> None:
        self.is_on = is_on
        """If not, it stays empty, and each call of a solution is an evaluation of its own."""
        self.entries: dict[bytes, Entry] = {}
        self._oldest_first: deque[bytes] = deque()

    def add(self, entries: dict[bytes, Entry]) -> None:
        known, entries = self.entries, entries if self.is_on else {}
        self._oldest_first.extend(filterfalse(known.__contains__, entries))
        known.update(entries)
        for _ in range(len(known) - CAPACITY):
            del known[self._oldest_first.popleft()]

    def discard(self, keys: Container[bytes]) -> None:
        self.entries = {key: entry for key, entry in self.entries.items() if key not in keys}
        self._oldest_first = deque(self.entries)

    def __copy__(self) -> "Cache":
        duplicate = Cache(self.is_on)
        duplicate.add(self.entries)
        return duplicate


def keys_of(space: Space, genes: Genes) -> list[bytes]:
    """Sixteen bytes for each row, the same in every process: checkpoints store them."""
    rows = np.ascontiguousarray(space.packed(genes)).view(np.uint8)
    width = max(KEY_BYTES, -(-rows.shape[1] // 4) * 4)
    if width != rows.shape[1]:
        rows, short = np.zeros((len(rows), width), dtype=np.uint8), rows
        rows[:, : short.shape[1]] = short
    if width > KEY_BYTES:
        # Two multilinear hashes of 32-bit words: two rows collide with a chance of at most 2**-66.
        words = rows.view(np.uint32)
        rows = np.einsum("rw,hw->rh", words, _multipliers(words.shape[1]), order="C")
    keys: list[bytes] = rows.view(f"V{KEY_BYTES}").ravel().tolist()
    return keys


@functools.lru_cache(maxsize=4)
def _multipliers(words: int) -> NDArray[np.uint64]:
    stream = hashlib.shake_128(b"assisted-ga").digest(KEY_BYTES * words)
    return np.frombuffer(stream, dtype="<u8").reshape(2, words)
