"""What a run returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from operators import Population, Space
from operators.engine import require_count
from pipeline._records.cache import keys_of
from pipeline._records.history import History
from pipeline._records.state import RunState
from pipeline._settings.problem import Problem


@dataclass(frozen=True, eq=False)
class Result:
    """The best solution of a run, and how it was found.

    If `feasible` is False no solution met the constraints, and `best` is the one that came
    closest, by `violation`. `stop_reason` is the `Stop` field that was met, "callback" or
    "exhausted". `evaluations` leaves out `retries` and includes `failures`.
    """

    best: Any
    best_fitness: float
    feasible: bool
    violation: float
    generations: int
    evaluations: int
    retries: int
    failures: int
    seconds: float
    stop_reason: str
    seed: int
    history: History = field(repr=False)
    _candidates: tuple[Population, ...] = field(repr=False)
    """The best, then the others in any order. A large population is ranked only if asked."""
    _space: Space = field(repr=False)

    def top(self, n: int) -> list[Any]:
        """Up to `n` distinct solutions, best first, from the best 100 and the last population."""
        require_count("n", n, minimum=0)
        return self._space.decode(self._ranked.genes[:n])

    @cached_property
    def _ranked(self) -> Population:
        best, first, *rest = self._candidates
        others = first.join(*rest)
        ranked = best.join(others.best(len(others)))
        void, scored = self._space.void(ranked.genes), ~np.isnan(ranked.values)
        return _distinct(ranked.take(scored if void is None else scored & ~void), self._space)

    def __str__(self) -> str:
        found = f"best fitness {self.best_fitness!r}"
        if not self.feasible:
            found = (
                f"no feasible solution was found; the closest breaks the constraints by "
                f"{self.violation:.6g} and has fitness {self.best_fitness!r}"
            )
        return (
            f"{found} at {self.best} ({self.evaluations:,} evaluations, {self.generations:,} "
            f"generations, seed {self.seed}, stopped on {self.stop_reason})"
        )


def result_from(state: RunState, problem: Problem, reason: str) -> Result:
    """The result of a run that has a best solution."""
    snapshot = state.snapshot
    counters, best = snapshot.counters, snapshot.best
    runners_up = () if problem.noisy else (state.table.runners_up(),)
    return Result(
        best=problem.space.decode(best.genes)[0],
        best_fitness=float(best.values[0]) * problem.sign,
        feasible=not best.violations[0],
        violation=float(best.violations[0]),
        generations=counters.generation,
        evaluations=counters.evaluations,
        retries=counters.retries,
        failures=counters.failures,
        seconds=counters.seconds,
        stop_reason=reason,
        seed=state.seed,
        history=state.history,
        _candidates=(best, *runners_up, snapshot.population),
        _space=problem.space,
    )


def _distinct(population: Population, space: Space) -> Population:
    """The first of each solution, in their order."""
    rows: dict[bytes, int] = {}
    for row, key in enumerate(keys_of(space, population.genes)):
        rows.setdefault(key, row)
    return population.take(list(rows.values()))
