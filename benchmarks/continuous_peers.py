"""Other libraries' searches of a box, behind one signature.

Each takes a `Meter` and a seed, and minimises until the meter raises `Finished`. The three GAs have
the best of a few settings tried on BBOB's instance 4.
"""

import logging
import random
import warnings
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

    def __call__(self, solution):
        if len(self.values) == self.budget:
            raise Finished
        value = float(self.function(solution))
        feasible = self.constraints is None or max(self.constraints(solution)) <= 0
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


def cma_search(meter, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        rng, span = np.random.default_rng(seed), meter.high - meter.low
        for restart in count():
            options = {
                "bounds": [0, 1],
                "popsize": (4 + int(3 * np.log(meter.size))) * 2**restart,
                "seed": int(rng.integers(1, 2**31)),
                "verbose": -9,
            }
            strategy = cma.CMAEvolutionStrategy(rng.uniform(0.1, 0.9, meter.size), 0.2, options)
            while not strategy.stop():
                points = strategy.ask()
                strategy.tell(points, [meter(meter.low + span * point) for point in points])


PEERS = {
    "PyGAD": pygad_search,
    "DEAP": deap_search,
    "pymoo": pymoo_search,
    "SciPy DE": scipy_search,
    "CMA-ES": cma_search,
}
