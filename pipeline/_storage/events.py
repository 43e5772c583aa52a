"""The events of a run's log."""

from typing import Any

from operators import Space
from pipeline._records.bookkeeping import Spending
from pipeline._records.history import Record, fields_of
from pipeline._records.result import Result
from pipeline._records.state import Counters
from pipeline._storage.log import Log


def log_generation(log: Log, record: Record, counters: Counters, seconds: dict[str, float]) -> None:
    times = {f"seconds_{actor}": round(each, 7) for actor, each in seconds.items()}
    totals = {"retries": counters.retries, "seconds": round(counters.seconds, 6)}
    log.write("generation", **fields_of(record), **totals, **times)


def log_failures(log: Log, spending: Spending, space: Space) -> None:
    for batch in spending.batches:
        for row, error in enumerate(batch.measured.errors):
            if error is not None:
                log.write(
                    "evaluation_failed",
                    generation=batch.generation,
                    branch="assisted" if batch.branch == "assisted" else "canonical",
                    solution=space.decode(batch.genes[row, None])[0],
                    error=error,
                )


def log_finish(log: Log, counters: Counters, result: Result | None, **cause: Any) -> None:
    log.write(
        "run_finished",
        **cause,
        best=result and result.best_fitness,
        solution=result and result.best,
        feasible=result is not None and result.feasible,
        generations=max(counters.generation, 0),
        evaluations=counters.evaluations,
        failures=counters.failures,
        retries=counters.retries,
        seconds=round(counters.seconds, 6),
    )
