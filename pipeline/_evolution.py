"""The loop of generations around the actor graph."""

import math
from dataclasses import replace
from time import monotonic
from typing import Any

import anyio
import numpy as np

from operators import Context
from operators.engine import Genes, Operator, Restart
from pipeline._algorithm import Algorithm
from pipeline._archive import Archive
from pipeline._evaluation.account import Account
from pipeline._evaluation.cache import Cache
from pipeline._evaluation.evaluator import Evaluator
from pipeline._history import History, Record
from pipeline._messages import Generation
from pipeline._noise import reevaluate
from pipeline._randomness import Generators
from pipeline._result import Result
from pipeline._snapshot import Snapshot, gain_of
from pipeline._stop import Stop
from pipeline._storage.checkpoint import Saved
from pipeline._wiring import Graph

MAX_IDLE = 1_000
"""Generations without a new solution after which the reachable space counts as used up."""

MAX_BARREN = 200
"""Failed evaluations in a row after which the function, not the solutions, is to blame."""


class Evolution:
    """Takes a run from one snapshot to the next."""

    def __init__(
        self, algorithm: Algorithm, stop: Stop, evaluator: Evaluator, graph: Graph, saved: Saved
    ) -> None:
        self._algorithm, self._stop, self._evaluator, self._graph = (
            algorithm,
            stop,
            evaluator,
            graph,
        )
        self._problem, self._space = evaluator.problem, evaluator.problem.space
        self._cardinality = self._space.cardinality()
        self._learners = [
            operator
            for operator in algorithm._operators().values()
            if isinstance(operator, Operator) and type(operator).learn is not Operator.learn
        ]
        self.seed, self.snapshot = saved.seed, saved.snapshot
        if self.snapshot.tally.barren >= MAX_BARREN:
            # Whoever resumes after that error has presumably mended the function.
            self.snapshot = replace(self.snapshot, tally=replace(self.snapshot.tally, barren=0))
        self._generators = Generators(saved.seed)
        self.cache: Cache = saved.cache
        self.history: History = saved.history
        self.consistent = True
        """False while the snapshot, the cache and the history are being moved on."""
        self._account: Account | None = None
        """The latest generation's, finished or not."""
        self._unfinished = False
        self._last_error: Exception | None = None
        self._started = monotonic() - saved.snapshot.tally.seconds
        evaluator.brake.deadline = self._started + (stop.seconds or math.inf)
        evaluator.brake.has_result = saved.snapshot.has_best

    async def found(self, initial: Genes) -> Record:
        """Evaluate the first population: the warm start, filled up at random."""
        size, account = self._algorithm.population, self._open_account()
        rng = self._generators(0, "population")
        drawn = await self._evaluator.offload(self._space.sample, max(size - len(initial), 0), rng)
        population = await account.evaluate(np.concatenate([initial, drawn]))
        await self._require_whole()
        if len(population) > size:
            population = population.best(size)
        snapshot = replace(self.snapshot, population=population)
        return self._commit(snapshot.crediting("initial", account.found))

    async def advance(self) -> Record:
        """Breed one generation."""
        snapshot, account, noisy = self.snapshot, self._open_account(), self._problem.noisy
        if noisy and snapshot.has_best:
            snapshot = await reevaluate(snapshot, self._algorithm._elites, account)
        credits = not (noisy and snapshot.has_best)
        restart = self._restart(snapshot)
        if restart is not None:
            population = await account.evaluate(restart.genes)
            snapshot = replace(snapshot, population=population, state=restart.state)
            if credits:
                snapshot = snapshot.crediting("restart", account.found)
                account.found = Archive()

        generation = Generation(
            **self._context(snapshot), _generators=self._generators, _account=account
        )
        survivors, evaluated, assistance = await self._graph.breed(generation)
        await self._require_whole()

        state = {**snapshot.state, **assistance.state}
        for operator in self._learners:
            state.update(operator.learn(generation, evaluated.outcome(assistance), survivors))
        snapshot = Snapshot(survivors, snapshot.best, snapshot.archive, state, snapshot.tally)
        if credits:
            snapshot = self._crediting_branches(snapshot)
        gain = gain_of(assistance, generation.population)
        return self._commit(snapshot, assistance.rounds, gain, restart is not None)

    async def _require_whole(self) -> None:
        """A generation that an error or a cancellation cut short must never be committed."""
        if self._evaluator.brake.halted:
            self._evaluator.brake.raise_error()
            await anyio.sleep_forever()  # until the cancellation arrives

    def _open_account(self) -> Account:
        budget, spent = self._stop.evaluations, self.snapshot.tally.evaluations
        account = Account(self._evaluator, self.cache, None if budget is None else budget - spent)
        self._account, self._unfinished = account, True
        return account

    def _context(self, snapshot: Snapshot) -> dict[str, Any]:
        return {
            "space": self._space,
            "number": snapshot.tally.generation + 1,
            "population": snapshot.population,
            "best": snapshot.best if snapshot.has_best else snapshot.population.best(),
            "offspring_count": len(snapshot.population) - self._algorithm._elites,
            "state": snapshot.state,
            "noisy": self._problem.noisy,
            "budget": self._stop.evaluations,
            "canonical_evaluations": snapshot.tally.canonical,
            "assisted_evaluations": snapshot.tally.assisted,
        }

    def _restart(self, snapshot: Snapshot) -> Restart | None:
        rule = self._algorithm.restarts
        if rule is None and snapshot.has_best:
            return None
        rng = self._generators(snapshot.tally.generation + 1, "restarts")
        if rule is None or not snapshot.has_best:
            # There is nothing to select by until some solution has a fitness.
            return Restart(self._space.sample(len(snapshot.population), rng), {})
        return rule(Context(**self._context(snapshot)), rng)

    def _both_accounts(self) -> tuple[Account, Account]:
        canonical = self._account or Account(self._evaluator, self.cache, 0)
        return canonical, canonical.spare or canonical.split(0)

    def _crediting_branches(self, snapshot: Snapshot) -> Snapshot:
        number = snapshot.tally.generation + 1
        canonical, assisted = self._both_accounts()
        snapshot = snapshot.crediting("canonical" if number else "initial", canonical.found)
        return snapshot.crediting("assisted", assisted.found)

    def _commit(
        self,
        snapshot: Snapshot,
        rounds: int = 0,
        gain: float = 0.0,
        restarted: bool = False,
    ) -> Record:
        canonical, assisted = self._both_accounts()
        tally = snapshot.counting(canonical, assisted, self.seconds)
        snapshot = Snapshot(
            snapshot.population, snapshot.best, snapshot.archive, snapshot.state, tally
        )
        record = snapshot.record(self._problem, canonical, assisted, rounds, gain, restarted)
        self.consistent = False
        self.snapshot, self._unfinished = snapshot, False
        self.history._append(record)
        self.cache.add(canonical.entries | assisted.entries)
        for account in (canonical, assisted):
            if account.failures:
                self._last_error = account.failures[-1][1]
        self.consistent = True
        return record

    @property
    def seconds(self) -> float:
        return monotonic() - self._started

    def failures(self) -> list[tuple[str, Genes, Exception]]:
        """The latest generation's failed evaluations, with their branch, handed over once."""
        failures = []
        for branch, account in zip(("canonical", "assisted"), self._both_accounts(), strict=True):
            failures += [(branch, genes, error) for genes, error in account.failures]
            account.failures = []
        return failures

    def stop_reason(self) -> str | None:
        stop, snapshot, tally = self._stop, self.snapshot, self.snapshot.tally
        if stop.target is not None and self._reached(stop.target * self._problem._sign):
            return "target"
        for reason, limit, count in (
            ("evaluations", stop.evaluations, tally.evaluations),
            ("generations", stop.generations, tally.generation),
            ("seconds", stop.seconds, self.seconds),
            ("stagnation", stop.stagnation, tally.generation - tally.improved_at),
        ):
            if limit is not None and count >= limit:
                return reason
        stuck = tally.idle >= MAX_IDLE and stop.generations is None
        if stuck or len(self.cache.entries) >= self._cardinality:
            return "exhausted"
        if tally.barren >= MAX_BARREN and (self._last_error or not snapshot.has_best):
            raise self._barren_error()
        return None

    def _reached(self, target: float) -> bool:
        best = self.snapshot.best
        unconfirmed = self._problem.noisy and self.snapshot.tally.generation == 0
        return bool(((best.values >= target) & (best.violations == 0)).any()) and not unconfirmed

    def _barren_error(self) -> Exception:
        count = self.snapshot.tally.barren
        if self._last_error is None:
            return ValueError(
                f"the fitness function gave NaN or failed for all {count} solutions tried, so "
                "there is no best; check the function and the bounds"
            )
        self._last_error.add_note(
            f"the run stopped because the last {count} evaluations all failed"
        )
        return self._last_error

    def latest(self) -> Snapshot:
        """The snapshot with what an unfinished generation evaluated: for reports, not to resume."""
        snapshot = self.snapshot
        if not self._unfinished:
            return snapshot
        if not (self._problem.noisy and snapshot.has_best):
            snapshot = self._crediting_branches(snapshot)
        tally = snapshot.counting(*self._both_accounts(), self.seconds)
        return replace(snapshot, tally=replace(tally, generation=max(tally.generation - 1, 0)))

    def result(self, reason: str) -> Result:
        snapshot = self.latest()
        if not snapshot.has_best:
            raise self._barren_error()
        tally, best = snapshot.tally, snapshot.best
        archive = () if self._problem.noisy else (snapshot.archive.ranked(),)
        return Result(
            best=self._space.decode(best.genes)[0],
            best_fitness=float(best.values[0]) * self._problem._sign,
            feasible=not best.violations[0],
            violation=float(best.violations[0]),
            generations=tally.generation,
            evaluations=tally.evaluations,
            retries=tally.retries,
            failures=tally.failures,
            seconds=tally.seconds,
            stop_reason=reason,
            seed=self.seed,
            history=self.history,
            _candidates=(best, *archive, snapshot.population),
            _space=self._space,
        )
