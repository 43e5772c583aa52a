"""Evaluations that belong to no branch of the generation under way."""

import itertools
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from operators.engine import Genes
from pipeline._evaluation.jobs import JobQueue
from pipeline._records.cache import Entry
from pipeline._records.measurement import Batch, Status

_MAX_ARRIVALS = 20_000


@dataclass(eq=False, slots=True)
class Late:
    serial: int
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
    """What the record held beyond the last generation, and calls that outlasted their request.

    A resumed run breeds its unfinished generation again, and so asks for the same solutions and
    finds their results waiting. Any result that no branch asks for is entered all the same.
    """

    def __init__(self, queue: JobQueue, keeps_arrivals: bool) -> None:
        self._queue = queue
        self.rows: dict[bytes, Late] = {}
        self._serials = itertools.count()
        self._recovered: dict[int, dict[bytes, str]] = {}
        """By generation, the keys that it asks for if it is bred as it was, with their branches."""
        self.departed = False
        """Whether the generation under way has bred other solutions than it did before."""
        most = _MAX_ARRIVALS if keeps_arrivals else 0
        self._arrivals = {assisted: deque[Arrival](maxlen=most) for assisted in (False, True)}

    def recover(self, batches: Iterable[Batch]) -> None:
        """Before the first generation of a start."""
        for batch in batches:
            self.put(batch)
            if batch.branch != "added" or batch.status is Status.EVALUATED:
                self._recovered.setdefault(batch.generation, {}).update(
                    dict.fromkeys(batch.keys, batch.branch)
                )

    def put(self, batch: Batch) -> None:
        """Trials that are on record, with their results or pending."""
        queue, keys = self._queue, batch.keys
        self.add(batch.branch, batch.generation, batch.genes, keys, batch.branch == "added")
        numbered = zip(keys, batch.numbers or (), strict=False)
        queue.numbers.update((key, number) for key, number in numbered if number is not None)
        if batch.status is Status.PENDING:
            queue.unfinished.update(keys)
        else:
            queue.results.update(zip(keys, batch.measured.rows(), strict=True))
            queue.unfinished.difference_update(keys)

    def add(
        self, branch: str, generation: int, genes: Genes, keys: list[bytes], missed: bool = False
    ) -> None:
        for key, row in zip(keys, genes, strict=True):
            late = Late(next(self._serials), branch, generation, row)
            self.rows.setdefault(key, late).missed |= missed

    def compare(self, branch: str, generation: int, keys: list[bytes]) -> None:
        """A branch departs if its first request has new solutions and leaves recovered ones out.

        That happens where the arithmetic rounds differently, or the record has changed. To go on
        would mean paying for the generation twice, and ignoring what is known.
        """
        recovered = self._recovered.get(generation)
        if recovered and not all(map(self.rows.__contains__, keys)):
            left_out = map(recovered.get, recovered.keys() - keys)
            side = branch == "assisted"
            self.departed |= any(own == "added" or (own == "assisted") == side for own in left_out)

    @property
    def last_generation(self) -> int:
        """Of those that were recovered and are not committed yet; -1 if there is none."""
        return max(self._recovered, default=-1)

    def before(self, generation: int) -> list[Late]:
        return [late for late in self.rows.values() if late.generation < generation]

    def older(self, keys: list[bytes], generation: int) -> set[bytes]:
        """Those of `keys` that a generation before this one bred."""
        held = self.rows.keys() & keys if self.rows else ()
        return {key for key in held if self.rows[key].generation < generation}

    def as_run(self, genes: Genes, keys: list[bytes]) -> Genes:
        """With the solutions that the user of a `Search` has run in place of those asked for."""
        if not self._queue.numbers:
            return genes
        genes = genes.copy()
        for row, key in enumerate(keys):
            if key in self._queue.numbers:
                genes[row] = self.rows[key].genes
        return genes

    def arrivals(self, assisted: bool, count: int, generation: int) -> list[Arrival]:
        """Up to `count` late results of one branch, the latest first, each handed over once."""
        self._gather(generation)
        arrivals = self._arrivals[assisted]
        return [arrivals.pop() for _ in range(min(count, len(arrivals)))]

    def _gather(self, generation: int) -> None:
        queue = self._queue
        for key, late in self._with_results().items():
            due = not late.delivered and (late.missed or late.generation < generation)
            if due and key not in queue.unfinished and (measured := queue.results.get(key)):
                late.delivered = True
                self._arrivals[late.branch == "assisted"].append(Arrival(late.genes, measured[:2]))

    def _with_results(self) -> dict[bytes, Late]:
        """In the order in which they were bred. It costs nothing that thousands are pending."""
        keys = self.rows.keys() & self._queue.results.keys()
        rows = [(key, late) for key in keys if (late := self.rows.get(key))]
        return dict(sorted(rows, key=lambda row: row[1].serial))

    def finished(self, generation: float, taken: Container[bytes] = ()) -> list[Batch]:
        """Those up to `generation` that have a result and are not `taken`."""
        keys = [key for key, late in self._with_results().items() if late.generation <= generation]
        unfinished = self._queue.unfinished
        return self._batches(key for key in keys if key not in unfinished and key not in taken)

    def stored(self) -> list[Batch]:
        """All that have a result, for a checkpoint."""
        return self._batches(self._with_results())

    def _batches(self, keys: Iterable[bytes]) -> list[Batch]:
        batches, rows = [], self.rows
        for origin, group in itertools.groupby(
            keys, lambda k: (rows[k].branch, rows[k].generation)
        ):
            own = list(group)
            genes = np.array([rows[key].genes for key in own])
            batches.append(self._queue.batch(*origin, genes, own))
        return batches

    def remove(self, batches: list[Batch], generation: int) -> None:
        """Forget what `generation` has committed, and what was withdrawn."""
        queue, self.departed = self._queue, False
        self._gather(generation)
        self._recovered = {g: keys for g, keys in self._recovered.items() if g > generation}
        for batch in batches:
            for key in batch.keys:
                queue.results.pop(key, None)
            for key in batch.keys if queue.numbers else ():
                queue.numbers.pop(key, None)
        for key in self.rows.keys() - queue.unfinished:
            if key not in queue.results:
                del self.rows[key]
