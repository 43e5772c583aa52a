"""The points of `known=` as a batch that costs nothing."""

from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.cache import keys_of
from pipeline._records.measurement import Batch, Measurements
from pipeline._settings.known import Known
from pipeline._settings.returns import violation_of


def known_batch(known: Known, evaluator: Evaluator) -> Batch:
    """Blocks to ask the problem's constraints, which may be tighter than when the points were."""
    problem, count = evaluator.problem, len(known.points)
    asked = evaluator.constraints(known.genes) if problem.constraints else [()] * count
    rows, values = [], problem.objectives.values_of([point.fitness for point in known.points])
    for point, value, own in zip(known.points, values, asked, strict=True):
        constraints = own + point.constraints[len(own) :]
        complete = point.constraints and point.violation <= violation_of(point.constraints)
        violation = max(violation_of(constraints), 0.0 if complete else point.violation)
        rows.append((value, violation, 0.0, 0, None, constraints, point.extras))
    keys, numbers = keys_of(problem.space, known.genes), list(range(-count, 0))
    return Batch("known", 0, known.genes, keys, Measurements.of(rows), None, numbers)
