"""One branch's evaluations in one generation."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from operators import Population
from operators._arrays import Genes
from pipeline._archive import fittest
from pipeline._checks import checked_genes
from pipeline._evaluation.batch import Batch
from pipeline._evaluation.cache import Cache, keys_of
from pipeline._evaluation.callers import on_loop
from pipeline._evaluation.evaluator import Evaluator

_UNEVALUATED = complex(math.nan, 0)


@dataclass(frozen=True)
class _Order:
    """A request, divided into what is known and a batch of what must be paid for."""

    genes: Genes
    keys: list[Any]
    known: dict[Any, complex]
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
        self.cache = Cache()
        self.evaluations = self.cache_hits = self.retries = 0
        self.found: list[Population] = []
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
        return await self.evaluate(checked_genes("evaluate got", genes, space))

    async def evaluate(self, genes: Genes) -> Population:
        evaluator = self._evaluator
        if evaluator.single_lane:
            return await evaluator.offload(self.evaluate_blocking, genes)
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
            return on_loop(self.evaluate, genes)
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
        void = problem.space._void(genes)
        known = {} if void is None else {keys[row]: 0j for row in np.flatnonzero(void)}
        for entries in (self._earlier.entries, self.cache.entries):
            known.update({key: entries[key] for key in entries.keys() & keys})
        new = {key: row for row, key in enumerate(keys) if key not in known}
        self.cache_hits += len(keys) - len(new) - (0 if void is None else int(void.sum()))
        rows = list(new.values())[: self.remaining]
        batch = self._evaluator.batch(genes if len(rows) == len(genes) else genes[rows])
        return _Order(genes, keys, known, batch, list(new)[: len(rows)])

    def _settle(self, order: _Order) -> Population:
        problem, batch, keys = self._evaluator.problem, order.batch, order.batch_keys
        paid = Population(batch.genes, batch.values * problem._sign, batch.violations)
        if not batch.attempts.all():
            paid = paid.take(batch.attempts > 0)
            keys = [keys[row] for row in np.flatnonzero(batch.attempts)]
        self.evaluations += len(paid)
        self.retries += int(batch.attempts.sum()) - len(paid)
        self.failures += [(batch.genes[row], batch.errors[row]) for row in sorted(batch.errors)]
        if len(paid):
            self.found = (
                [fittest(*self.found), paid] if len(self.found) > 3 else [*self.found, paid]
            )

        pairs = np.empty(len(paid), dtype=complex)
        pairs.real, pairs.imag = paid.values, paid.violations
        entries = dict(zip(keys, pairs.tolist(), strict=True))
        if not problem.noisy:
            self.cache.add(entries)
        if len(paid) == len(order.genes):
            return paid
        entries.update(order.known)
        pairs = np.array([entries.get(key, _UNEVALUATED) for key in order.keys], dtype=complex)
        return Population(order.genes, pairs.real.copy(), pairs.imag.copy())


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
