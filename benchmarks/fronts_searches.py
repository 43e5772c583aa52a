"""The searches that are compared on several objectives. Each evaluates through a `Meter`."""

from dataclasses import replace
from functools import partial

import numpy as np

from operators import SBX, Binary, NonDominated, Permutation, Polynomial, Tournament
from pipeline import Algorithm, Problem, Score, Stop, run_ga_sync


class Meter:
    """A task's function that keeps all values in order, with NaN for infeasible solutions.

    A repeated solution is free, for peers as it is for us.
    """

    def __init__(self, task):
        self.task, self.paid = task, {}

    def __call__(self, rows):
        values, limits = self.task.function(rows)
        counted = np.where((limits <= 0).all(axis=1, keepdims=True), values, np.nan)
        self.paid.update(zip(map(np.ndarray.tobytes, rows.astype(float)), counted, strict=True))
        return values, limits

    @property
    def values(self):
        return np.array(list(self.paid.values()))


def ours(meter, budget, seed, algorithm=None, **changes):
    """The default, with each role in `changes` set to None or given those options."""
    task = meter.task

    def fitness(rows):
        values, limits = meter(rows)
        return Score(values, constraints=limits) if task.constraints else values

    algorithm = algorithm or Algorithm.default(task.space, objectives=task.objectives)
    for role, options in changes.items():
        operator = options and replace(getattr(algorithm, role), **options)
        algorithm = replace(algorithm, **{role: operator})
    problem = Problem(fitness, task.space, maximize=[False] * task.objectives, vectorized=True)
    run_ga_sync(problem, algorithm, stop=Stop(evaluations=budget), seed=seed)


def of_pymoo(meter, budget, seed, name, population):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem as Base
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

    class Wrapped(Base):
        def _evaluate(self, rows, out):
            out["F"], limits = meter(rows)
            if task.constraints:
                out["G"] = limits

    task, operators = meter.task, {}
    if isinstance(task.space, Binary):
        low, high = 0, 1
        operators = {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(),
            "mutation": BitflipMutation(),
        }
    elif isinstance(task.space, Permutation):
        low, high = 0, task.space.size - 1
        operators = {
            "sampling": PermutationRandomSampling(),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
        }
    else:
        low, high = np.array(task.space.low), np.array(task.space.high)
    problem = Wrapped(task.space.size, task.objectives, task.constraints, xl=low, xu=high)
    algorithm = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[name](population, **operators)
    algorithm.setup(problem, termination=("n_eval", 10 * budget), seed=seed)
    while len(meter.paid) < budget and algorithm.has_next():
        algorithm.next()


def tpe(meter, budget, seed):
    import optuna

    task, space = meter.task, meter.task.space

    def objective(trial):
        if isinstance(space, Binary):
            row = [trial.suggest_categorical(f"x{i}", [0, 1]) for i in range(space.size)]
        else:
            bounds = enumerate(zip(space.low, space.high, strict=True))
            row = [trial.suggest_float(f"x{i}", low, high) for i, (low, high) in bounds]
        values, limits = meter(np.array([row]))
        for number, limit in enumerate(limits[0]):
            trial.set_constraint(f"g{number}", limit)
        return values[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * task.objectives, sampler=sampler)
    study.optimize(objective, n_trials=budget)


ASSEMBLED = Algorithm(
    population=100,
    selection=Tournament(),
    crossover=SBX(),
    mutation=Polynomial(),
    replacement=NonDominated(),
    assisted=None,
)
SEARCHES = {
    "Default": ours,
    "`screen=False`": partial(ours, assisted={"screen": False}),
    "`assisted=None`": partial(ours, assisted=None),
    "`adapt=False`": partial(ours, crossover={"adapt": False}, mutation={"adapt": False}),
    "NSGA-II from our operators, 100": partial(ours, algorithm=ASSEMBLED),
    **{
        f"{name}, {population}": partial(of_pymoo, name=name, population=population)
        for name in ("NSGA-II", "SMS-EMOA")
        for population in (20, 100)
    },
    "TPE": tpe,
}
