"""Evaluations that belong to no branch of the generation under way."""

from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from operators.engine import Genes
from pipeline._evaluation.jobs import JobQueue
from pipeline._records.cache import Entry
from pipeline._records.measurement import Batch

_MAX_ARRIVALS = 20_000


@dataclass(eq=False, slots=True)
class Late:
    branch: str
    generation: int
    genes: Genes
    missed: bool = False
    """Whether its branch went on without it."""
    delivered: bool = False


class Arrival(NamedTuple):
    genes: Genes
    entry: Entry


class Backlog:
    """What a journal gave back, and calls that outlasted the request that they were made for.

    A resumed run breeds its unfinished generation again, and so asks for the same solutions and
    finds their results waiting. Any result that no branch asks for is entered all the same.
    """

    def __init__(self, queue: JobQueue, keeps_arrivals: bool) -> None:
        self._queue = queue
        self.rows: dict[bytes, Late] = {}
        most = _MAX_ARRIVALS if keeps_arrivals else 0
        self._arrivals = {assisted: deque[Arrival](maxlen=most) for assisted in (False, True)}

    def recover(self, batches: list[Batch]) -> None:
        for batch in batches:
            self.add(batch.branch, batch.generation, batch.genes, batch.keys)
            self._queue.results.update(zip(batch.keys, batch.measured.rows(), strict=True))

    def add(
        self, branch: str, generation: int, genes: Genes, keys: list[bytes], missed: bool = False
    ) -> None:
        for key, row in zip(keys, genes, strict=True):
            self.rows.setdefault(key, Late(branch, generation, row)).missed |= missed

    def before(self, generation: int) -> dict[bytes, Late]:
        return {key: late for key, late in list(self.rows.items()) if late.generation < generation}

    def arrivals(self, assisted: bool, count: int, generation: int) -> list[Arrival]:
        """Up to `count` late results of one branch, the latest first, each handed over once."""
        self._gather(generation)
        arrivals = self._arrivals[assisted]
        return [arrivals.pop() for _ in range(min(count, len(arrivals)))]

    def _gather(self, generation: int) -> None:
        queue = self._queue
        for key, late in list(self.rows.items()):
            due = not late.delivered and (late.missed or late.generation < generation)
            if due and key not in queue.unfinished and (measured := queue.results.get(key)):
                late.delivered = True
                self._arrivals[late.branch == "assisted"].append(Arrival(late.genes, measured[:2]))

    def finished(self, generation: float, taken: Container[bytes] = ()) -> list[Batch]:
        """Those up to `generation` that have a result and are not `taken`."""
        queue = self._queue
        keys = [key for key, late in self.rows.items() if late.generation <= generation]
        keys = [key for key in keys if key not in queue.unfinished and key not in taken]
        return self._batches(key for key in keys if key in queue.results)

    def stored(self) -> list[Batch]:
        """All that have a result, for a checkpoint."""
        return self._batches(key for key in self.rows if key in self._queue.results)

    def _batches(self, keys: Iterable[bytes]) -> list[Batch]:
        batches = []
        origins = groupby(keys, lambda key: (self.rows[key].branch, self.rows[key].generation))
        for origin, group in origins:
            own = list(group)
            genes = np.array([self.rows[key].genes for key in own])
            batches.append(self._queue.batch(*origin, genes, own))
        return batches

    def remove(self, batches: list[Batch], generation: int) -> None:
        """Forget what `generation` has committed, and what was withdrawn."""
        queue = self._queue
        self._gather(generation)
        for batch in batches:
            for key in batch.keys:
                queue.results.pop(key, None)
            for key in batch.keys if queue.numbers else ():
                queue.numbers.pop(key, None)
        self.rows = {
            key: late
            for key, late in self.rows.items()
            if key in queue.unfinished or key in queue.results
        }
