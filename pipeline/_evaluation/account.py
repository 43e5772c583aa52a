"""One branch's evaluations in one generation."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from operators import Population
from operators.engine import Genes
from pipeline._archive import Archive
from pipeline._checks import checked_genes
from pipeline._evaluation.batch import UNSCORED, Batch
from pipeline._evaluation.cache import CAPACITY, Cache, keys_of
from pipeline._evaluation.callers import on_loop
from pipeline._evaluation.evaluator import Evaluator


class _Order(NamedTuple):
    """A request, divided into what is known and a batch of what must be paid for."""

    genes: Genes
    keys: list[Any]
    known: list[complex | None]
    batch: Batch
    batch_keys: list[Any]


class Account:
    """Evaluates within an allowance, and keeps what the run needs to know of it.

    It reads the run's cache, which stays unchanged during a generation, and its own entries, but
    never the other branch's: whichever branch is faster, each pays for the same solutions.
    """

    def __init__(self, evaluator: Evaluator, earlier: Cache, allowance: int | None) -> None:
        self._evaluator, self._earlier = evaluator, earlier
        self._allowance = sys.maxsize if allowance is None else allowance
        self.entries: dict[bytes, complex] = {}
        self.evaluations = self.cache_hits = self.retries = 0
        self.found = Archive()
        self.failures: list[tuple[Genes, Exception]] = []
        self.spare: Account | None = None

    @property
    def remaining(self) -> int:
        return 0 if self._evaluator.brake.engaged else self._allowance - self.evaluations

    def split(self, keep: int) -> Account:
        """Keep `keep` more evaluations, and open the other branch's account with the rest."""
        kept = min(self.evaluations + keep, self._allowance)
        self.spare = Account(self._evaluator, self._earlier, self._allowance - kept)
        self._allowance = kept
        return self.spare

    async def __call__(self, genes: Any) -> Population:
        """Evaluate genes that come from a user's actor."""
        space = self._evaluator.problem.space
        return await self._evaluate_in_lanes(checked_genes("evaluate got", genes, space))

    async def evaluate(self, genes: Genes) -> Population:
        """Evaluate the chain's offspring or a new population, of which there is one at a time."""
        if self._evaluator.single_lane:
            return await self._evaluator.desk.call(self.evaluate_blocking, genes)
        return await self._evaluate_in_lanes(genes)

    async def _evaluate_in_lanes(self, genes: Genes) -> Population:
        evaluator = self._evaluator
        if evaluator.problem.repair is not None:
            genes = await evaluator.offload(evaluator.repaired, genes)
        order = self._order(genes)
        try:
            await evaluator.run(order.batch)
        finally:
            population = self._settle(order)
        evaluator.brake.raise_error()
        return population

    def evaluate_blocking(self, genes: Genes) -> Population:
        """The same, from a worker thread."""
        evaluator = self._evaluator
        if not evaluator.single_lane:
            return on_loop(self._evaluate_in_lanes, genes)
        order = self._order(evaluator.repaired(genes))
        if order.batch_keys:
            evaluator.drain(order.batch)
        population = self._settle(order)
        evaluator.brake.raise_error()
        return population

    def _order(self, genes: Genes) -> _Order:
        problem = self._evaluator.problem
        keys: list[Any] = (
            list(range(len(genes))) if problem.noisy else keys_of(problem.space, genes)
        )
        void = problem.space.void(genes)
        known = list(map(self._earlier.entries.get, keys))
        if self.entries:
            known = list(map(self.entries.get, keys, known))
        if void is not None:
            known = [0j if is_void else entry for entry, is_void in zip(known, void, strict=True)]
            self.cache_hits -= int(void.sum())
        new = {keys[row]: row for row, entry in enumerate(known) if entry is None}
        self.cache_hits += len(keys) - len(new)
        rows = list(new.values())[: self.remaining]
        batch = self._evaluator.batch(genes if len(rows) == len(genes) else genes.take(rows, 0))
        return _Order(genes, keys, known, batch, list(new)[: len(rows)])

    def _settle(self, order: _Order) -> Population:
        batch, keys = order.batch, order.batch_keys
        genes, results = batch.genes, cast("list[complex]", batch.results)
        if None in batch.results:
            rows = [row for row, entry in enumerate(batch.results) if entry is not None]
            genes, keys, results = genes[rows], [keys[r] for r in rows], [results[r] for r in rows]
        self.evaluations += len(results)
        self.retries += batch.retries
        self.failures += [(batch.genes[row], batch.errors[row]) for row in sorted(batch.errors)]
        entries = dict(zip(keys, results, strict=True))
        if not self._evaluator.problem.noisy:
            if len(self.entries) > CAPACITY:
                self.entries = {}
            self.entries.update(entries)
        if results:
            paid = _population(genes, results)
            self.found = self.found.adding(paid)
            if len(paid) == len(order.genes):
                return paid
        everyone = map(entries.get, order.keys, order.known)
        return _population(order.genes, [UNSCORED if e is None else e for e in everyone])


def _population(genes: Genes, entries: list[complex]) -> Population:
    pairs = np.array(entries, dtype=complex)
    return Population(genes, pairs.real.copy(), pairs.imag.copy())


@dataclass(frozen=True)
class BlockingAccount:
    """An account as the assisted operator sees it from its thread."""

    account: Account
    check: Callable[[Any], Genes] | None

    @property
    def remaining(self) -> int:
        return self.account.remaining

    def __call__(self, genes: Genes, /) -> Population:
        return self.account.evaluate_blocking(self.check(genes) if self.check else genes)
