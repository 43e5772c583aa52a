"""Other libraries' searches of a box, behind one signature.

Each takes a `Meter` and a seed, and minimises until the meter raises `Finished`. The three GAs have
the best of a few settings tried on BBOB's instance 4.
"""

import logging
import random
import warnings
from functools import partial
from itertools import count

import numpy as np


class Finished(Exception):
    """The budget is spent or the target is reached."""


class Meter:
    """A function to minimise that records its values, so that every search is counted alike."""

    def __init__(self, function, low, high, budget, target=-np.inf, constraints=None):
        self.function, self.constraints = function, constraints
        self.low, self.high = np.array(low, dtype=float), np.array(high, dtype=float)
        self.size, self.budget, self.target = len(self.low), budget, target
        self.values = []
        self.start = None
        """A warm start, which only this library's searches take."""
        self.integers = 0
        """How many of the first variables are whole numbers. They are rounded for the function."""
        self.tolerance = 0.0
        """How far above 0 a constraint may be in a solution that counts."""

    def __call__(self, solution):
        if len(self.values) == self.budget:
            raise Finished
        if self.integers:
            solution = np.append(np.rint(solution[: self.integers]), solution[self.integers :])
        value = float(self.function(solution))
        feasible = self.constraints is None or max(self.constraints(solution)) <= self.tolerance
        self.values.append(value if feasible else np.inf)
        if self.values[-1] <= self.target:
            raise Finished
        return value

    def best_after(self, evaluations):
        """The best feasible value after each of these numbers of evaluations."""
        best = np.minimum.accumulate(self.values)
        return best[np.minimum(evaluations, len(best)) - 1]


def pygad_search(meter, seed):
    import pygad

    span = meter.high - meter.low
    pygad.GA(
        num_generations=meter.budget,
        sol_per_pop=50,
        num_parents_mating=25,
        num_genes=meter.size,
        fitness_func=lambda _, solution, __: -meter(meter.low + span * solution.clip(0, 1)),
        init_range_low=0,
        init_range_high=1,
        random_mutation_min_val=-0.1,
        random_mutation_max_val=0.1,
        parent_selection_type="tournament",
        crossover_type="uniform",
        mutation_num_genes=max(meter.size // 10, 1),
        random_seed=seed,
        suppress_warnings=True,
        logger=_silent_logger(),
    ).run()


def _silent_logger():
    logger = logging.getLogger("benchmarks.pygad")
    logger.disabled = True
    return logger


def deap_search(meter, seed):
    from deap import algorithms, base, tools

    class Fitness(base.Fitness):
        weights = (-1.0,)

    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

    def clone(individual):
        twin = Individual(individual)
        twin.fitness.wvalues = individual.fitness.wvalues
        return twin

    random.seed(seed)
    bounds = {"low": meter.low.tolist(), "up": meter.high.tolist()}
    toolbox = base.Toolbox()
    toolbox.register("clone", clone)
    toolbox.register("evaluate", lambda individual: (meter(individual),))
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=2, **bounds)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, indpb=1 / meter.size, **bounds)
    population = [Individual(map(random.uniform, *bounds.values())) for _ in range(100)]
    algorithms.eaSimple(population, toolbox, 0.9, 0.3, meter.budget, verbose=False)


def pymoo_search(meter, seed):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.optimize import minimize

    class Box(Problem):
        def _evaluate(self, solutions, out, *_, **__):
            out["F"] = np.array([meter(solution) for solution in solutions])
            if meter.constraints:
                out["G"] = np.array([meter.constraints(solution) for solution in solutions])

    limits = len(meter.constraints(meter.high)) if meter.constraints else 0
    problem = Box(n_var=meter.size, n_ieq_constr=limits, xl=meter.low, xu=meter.high)
    minimize(problem, GA(pop_size=100, crossover=SBX(eta=2)), ("n_eval", meter.budget), seed=seed)


def scipy_search(meter, seed):
    from scipy.optimize import NonlinearConstraint, differential_evolution

    rng, bounds = np.random.default_rng(seed), np.column_stack([meter.low, meter.high])
    limits = NonlinearConstraint(meter.constraints, -np.inf, 0) if meter.constraints else ()
    while True:
        # With the default tolerance a constant added to the function would end each run early.
        differential_evolution(meter, bounds, rng=rng, tol=1e-12, polish=False, constraints=limits)


def cma_search(meter, seed, surrogate=False):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma.fitness_models

        rng, span = np.random.default_rng(seed), meter.high - meter.low

        def function(point):
            return meter(meter.low + span * point)

        for restart in count():
            options = {
                "bounds": [0, 1],
                "popsize": (4 + int(3 * np.log(meter.size))) * 2**restart,
                "seed": int(rng.integers(1, 2**31)),
                "verbose": -9,
            }
            start = rng.uniform(0.1, 0.9, meter.size)
            if meter.integers:
                # The package rounds and keeps whole numbers moving only in their own units.
                bounds = [meter.low.tolist(), meter.high.tolist()]
                options |= {"bounds": bounds, "CMA_stds": span}
                options["integer_variables"] = list(range(meter.integers))
                start, function = meter.low + span * start, meter
            strategy = cma.CMAEvolutionStrategy(start, 0.2, options)
            model = cma.fitness_models.SurrogatePopulation(function) if surrogate else None
            while not strategy.stop():
                points = strategy.ask()
                strategy.tell(points, model(points) if model else list(map(function, points)))
                if model:
                    strategy.inject([model.model.xopt])


def cobyqa_search(meter, seed):
    from scipy.optimize import NonlinearConstraint, minimize

    rng, span = np.random.default_rng(seed), meter.high - meter.low

    def solution(point):
        return meter.low + span * point.clip(0, 1)

    limits = NonlinearConstraint(lambda point: meter.constraints(solution(point)), -np.inf, 0)
    while True:
        minimize(
            lambda point: meter(solution(point)),
            rng.uniform(0.1, 0.9, meter.size),
            method="COBYQA",
            bounds=[(0, 1)] * meter.size,
            constraints=limits if meter.constraints else (),
            options={"initial_tr_radius": 0.2, "final_tr_radius": 1e-10},
        )


def tpe_search(meter, seed):
    import optuna

    def objective(trial):
        bounds = list(zip(map(str, range(meter.size)), meter.low, meter.high, strict=True))
        wholes = [
            trial.suggest_int(name, int(a), int(b)) for name, a, b in bounds[: meter.integers]
        ]
        reals = [trial.suggest_float(*each) for each in bounds[meter.integers :]]
        return meter(np.array(wholes + reals))

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective)


def random_search(meter, seed):
    rng, margins = np.random.default_rng(seed), 0.5 * (np.arange(meter.size) < meter.integers)
    while True:
        meter(rng.uniform(meter.low - margins, meter.high + margins))


PEERS = {
    "PyGAD": pygad_search,
    "DEAP": deap_search,
    "pymoo": pymoo_search,
    "SciPy DE": scipy_search,
    "CMA-ES": cma_search,
}
FRUGAL_PEERS = {
    "Random": random_search,
    "Optuna TPE": tpe_search,
    "lq-CMA-ES": partial(cma_search, surrogate=True),
    "COBYQA": cobyqa_search,
}
"""These see each result before they choose the next solution."""
