"""The events of a run's log."""

from typing import Any

import numpy as np

from pipeline._records.bookkeeping import Entered
from pipeline._records.history import Record, fields_of
from pipeline._records.result import Result
from pipeline._records.state import Counters
from pipeline._records.table import NO_TRIAL
from pipeline._settings.problem import Problem
from pipeline._storage.log import Log


def log_generation(log: Log, record: Record, counters: Counters, seconds: dict[str, float]) -> None:
    times = {f"seconds_{actor}": round(each, 7) for actor, each in seconds.items()}
    totals = {"retries": counters.retries, "seconds": round(counters.seconds, 6)}
    log.write("generation", **fields_of(record), **totals, **times)


def log_evaluations(log: Log, entered: list[Entered], problem: Problem, capacity: int) -> None:
    """Of trials numbered from `capacity` on, only the improvements and the failures."""
    objectives = problem.objectives
    for batch, numbers, improved in entered:
        if numbers[0] == NO_TRIAL:
            continue
        measured = batch.measured
        rows = np.flatnonzero((numbers < capacity) | improved | np.array(measured.errors, bool))
        solutions = problem.space.decode(batch.genes[rows]) if len(rows) else []
        for row, solution in zip(rows.tolist(), solutions, strict=True):
            facts = {"generation": batch.generation, "solution": solution}
            if numbers[row] < capacity or improved[row]:
                log.write(
                    "evaluation",
                    number=numbers[row],
                    branch=batch.branch,
                    **facts,
                    fitness=objectives.fitness_of(measured.values[row]),
                    violation=measured.violations[row],
                    feasible=not measured.violations[row],
                    constraints=measured.constraints[row],
                    extras=measured.extras[row] or {},
                    error=measured.errors[row],
                    seconds=round(measured.seconds[row], 7),
                )
            if measured.errors[row] is not None:
                branch = "assisted" if batch.branch == "assisted" else "canonical"
                log.write("evaluation_failed", branch=branch, **facts, error=measured.errors[row])
        if numbers[0] <= capacity <= numbers[-1]:
            log.write("evaluations_thinned", number=capacity)


def log_finish(log: Log, counters: Counters, result: Result | None, **cause: Any) -> None:
    log.write(
        "run_finished",
        **cause,
        best=result and result.best_fitness,
        standard_error=result and result.standard_error,
        solution=result and result.best,
        feasible=result is not None and result.feasible,
        generations=max(counters.generation, 0),
        evaluations=counters.evaluations,
        failures=counters.failures,
        retries=counters.retries,
        seconds=round(counters.seconds, 6),
    )
