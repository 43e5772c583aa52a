"""The way of every evaluation: repair, the cache, the budget, a worker, the record."""

from __future__ import annotations

import math
import struct
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from operators import Population
from operators.engine import Genes, nobody
from pipeline._evaluation.evaluator import Evaluator
from pipeline._evaluation.workers import offload
from pipeline._records import cache
from pipeline._records.bookkeeping import Spending
from pipeline._records.cache import Cache, Entry, keys_of
from pipeline._records.measurement import Batch, Measurements, population_of
from pipeline._records.table import capacity_of, essential, improvements

_UNSCORED: Entry = (math.nan, 0.0)
_VOID: Entry = (0.0, 0.0)


class _Request(NamedTuple):
    """Rows to evaluate, with what is known of each, and those of them that must be paid for."""

    genes: Genes
    keys: list[bytes]
    known: list[Entry | None]
    new_genes: Genes
    new_keys: list[bytes]


class Branch:
    """Evaluates for one branch in one generation, within an allowance.

    It reads the run's cache, which stays unchanged during a generation, and its own entries, but
    never the other branch's: whichever branch is faster, each pays for the same solutions.
    """

    def __init__(
        self,
        name: str,
        generation: int,
        evaluator: Evaluator,
        earlier: Cache,
        allowance: int | None,
    ) -> None:
        self.name, self._generation = name, generation
        self._evaluator, self._earlier = evaluator, earlier
        self._allowance = sys.maxsize if allowance is None else allowance
        self._charged = self._held = 0
        self.entries: dict[bytes, Entry] = {}
        self.batches: list[Batch] = []
        self.cache_hits = 0
        self._other: Branch | None = None
        self._unsettled: list[_Request] = []

    @property
    def remaining(self) -> int:
        return 0 if self._evaluator.cancellation.stopping else self._allowance - self._charged

    def split(self, keep: int) -> Branch:
        """Keep `keep` more evaluations, and give the rest to the assisted branch."""
        kept = min(self._charged + keep, self._allowance)
        rest, self._allowance = self._allowance - kept, kept
        self._other = Branch("assisted", self._generation, self._evaluator, self._earlier, rest)
        return self._other

    def with_other(self) -> list[Branch]:
        """This branch, and the one that was split from it."""
        return [self, self._other] if self._other else [self]

    async def evaluate(self, genes: Genes) -> Population:
        if self._evaluator.problem.repair is not None:
            genes = await offload(self._evaluator.repaired, genes)
        request = self._submit(genes)
        await self._evaluator.queue.wait(request.new_keys)
        return self._collect(request)

    def __call__(self, genes: Genes, /) -> Population:
        """`evaluate`, from a thread."""
        request = self._submit(self._evaluator.repaired(genes))
        self._evaluator.queue.wait_blocking(request.new_keys)
        return self._collect(request)

    def _submit(self, genes: Genes) -> _Request:
        problem = self._evaluator.problem
        keys = keys_of(problem.space, genes)
        if problem.noisy:
            keys = [struct.pack("<q", self._charged + row) for row in range(len(keys))]
        known = list(map(self._earlier.entries.get, keys))
        if self.entries:
            known = list(map(self.entries.get, keys, known))
        if (void := problem.space.void(genes)) is not None:
            known = [
                _VOID if is_void else entry for entry, is_void in zip(known, void, strict=True)
            ]
            self.cache_hits -= int(void.sum())
        new = {keys[row]: row for row, entry in enumerate(known) if entry is None}
        self.cache_hits += len(keys) - len(new)
        rows = list(new.values())[: self.remaining]
        new_genes = genes if len(rows) == len(genes) else genes.take(rows, 0)
        new_keys = list(new)[: len(rows)]
        if self.name == "assisted":
            new_keys = [b"a" + key for key in new_keys]
        request = _Request(genes, keys, known, new_genes, new_keys)
        self._charged += len(rows)
        self._unsettled.append(request)
        self._evaluator.submit(new_genes, request.new_keys)
        return request

    def _collect(self, request: _Request) -> Population:
        batch = self._settle(request)
        self._evaluator.cancellation.raise_error()
        if batch and len(batch.keys) == len(request.keys):
            return batch.population()
        paid = dict(zip(batch.keys, _entries(batch), strict=True)) if batch else {}
        everyone = [entry or _UNSCORED for entry in map(paid.get, request.keys, request.known)]
        return population_of(request.genes, [e[0] for e in everyone], [e[1] for e in everyone])

    def _settle(self, request: _Request) -> Batch | None:
        """Record the rows of a request that have a result."""
        self._unsettled = [other for other in self._unsettled if other is not request]
        results, genes, keys = self._evaluator.queue.results, request.new_genes, request.new_keys
        if not all(map(results.__contains__, keys)):
            rows = [row for row, key in enumerate(keys) if key in results]
            genes, keys = genes[rows], [keys[row] for row in rows]
        if not keys:
            return None
        measured = Measurements.of(map(results.pop, keys))
        keys = [key[1:] for key in keys] if self.name == "assisted" else keys
        batch = Batch(self.name, self._generation, genes, keys, measured)
        if not self._evaluator.problem.noisy:
            if len(self.entries) > cache.CAPACITY:
                self.entries = {}
            self.entries.update(zip(keys, _entries(batch), strict=True))
        self._keep(batch)
        return batch

    def _keep(self, batch: Batch) -> None:
        """The paper's assisted crossover can evaluate more in a generation than fits in memory."""
        space = self._evaluator.problem.space
        if self._held > capacity_of(space):
            self.batches = [_thinned(each, nobody(space)) for each in self.batches]
            self._held = 0
        self.batches.append(batch)
        self._held += len(batch.keys)

    def settle(self) -> None:
        """Record what came of the requests that an error or a cancellation cut short."""
        for request in self._unsettled:
            self._settle(request)


def _entries(batch: Batch) -> Iterator[Entry]:
    return zip(batch.measured.values, batch.measured.violations, strict=True)


def _thinned(batch: Batch, record: Population) -> Batch:
    if batch.places is not None:
        return batch
    population, measured = batch.population(), batch.measured
    kept = essential(population, improvements(population, record), len(population))
    kept |= np.array(measured.errors, dtype=bool) | np.array(measured.retries, dtype=bool)
    kept[-1] = True
    rows = np.flatnonzero(kept).tolist()
    return replace(batch.take(rows), places=rows)


def spending_of(*branches: Branch) -> Spending:
    entries: dict[bytes, Entry] = {}
    for branch in branches:
        branch.settle()
        entries |= branch.entries
    batches = [batch for branch in branches for batch in branch.batches]
    return Spending(batches, entries, sum(branch.cache_hits for branch in branches))
