"""Every actor's own random numbers."""

import hashlib

from numpy.random import PCG64, Generator


class Generators:
    """A generator for each actor, set from the seed and the generation's number alone.

    So a checkpoint has no random state to save. Each is reused, because building a generator takes
    several times as long as setting one.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._named: dict[str, Generator] = {}

    def __call__(self, generation: int, actor: str) -> Generator:
        if actor not in self._named:
            self._named[actor] = Generator(PCG64(0))
        digest = hashlib.sha256(f"{self._seed}/{generation}/{actor}".encode()).digest()
        self._named[actor].bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._named[actor]
