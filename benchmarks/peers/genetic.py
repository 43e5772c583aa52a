"""Other genetic algorithms. On reals each has the best of a few settings on BBOB's instance 4."""

import logging
import random

import numpy as np

from operators import Binary, Choice, Permutation, Reset

_FOREVER = 10**6


def pygad_ga(meter, seed):
    import pygad

    space, rng = meter.space, np.random.default_rng(seed)

    def flipped(rows, ga):
        return rows ^ (rng.random(rows.shape) < 1 / space.size)

    def stepped(rows, ga):
        genes = np.arange(len(rows)), rng.integers(space.size, size=len(rows))
        rows[genes] += rng.uniform(-0.1, 0.1, len(rows)) * (space.high - space.low)[genes[1]]
        return rows.clip(space.low, space.high)

    is_binary = isinstance(space, Binary)
    pygad.GA(
        num_generations=_FOREVER,
        num_parents_mating=25,
        initial_population=space.sample(50, rng),
        gene_type=int if is_binary else float,
        fitness_func=lambda ga, rows, indices: -meter(rows)[0],
        fitness_batch_size=50,
        parent_selection_type="tournament",
        crossover_type="uniform",
        mutation_type=flipped if is_binary else stepped,
        random_seed=seed,
        suppress_warnings=True,
        logger=logging.Logger("pygad", logging.CRITICAL),
    ).run()


def deap_individual():
    """A class for one cost to minimise, and a `clone` far quicker than DEAP's deep copy."""
    from deap import base

    class Fitness(base.Fitness):
        weights = (-1.0,)

    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

        def clone(self):
            twin = Individual(self)
            twin.fitness.wvalues = self.fitness.wvalues
            return twin

    return Individual


def deap_toolbox(space, individual, eta):
    from deap import base, tools

    toolbox, rate = base.Toolbox(), 1 / space.size
    toolbox.register("clone", individual.clone)
    toolbox.register("select", tools.selTournament, tournsize=3)
    if isinstance(space, Binary):
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutFlipBit, indpb=rate)
    else:
        bounds = {"low": space.low.tolist(), "up": space.high.tolist()}
        toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=eta, **bounds)
        toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, indpb=rate, **bounds)
    return toolbox


def deap_ga(meter, seed):
    from deap import algorithms

    random.seed(seed)
    space, individual = meter.space, deap_individual()
    toolbox = deap_toolbox(space, individual, eta=2)
    toolbox.register("evaluate", meter)
    toolbox.register("map", lambda call, rows: call(rows)[0][:, None].tolist() if rows else [])
    population = [*map(individual, space.sample(100, np.random.default_rng(seed)).tolist())]
    mutated = 0.5 if isinstance(space, Binary) else 0.3
    algorithms.eaSimple(population, toolbox, 0.9, mutated, _FOREVER, verbose=False)


def _pymoo_operators(space, kind):
    """Those that pymoo's manual gives for each kind of variable, and the bounds."""
    from pymoo.core.mutation import Mutation
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling import rnd

    class RandomReset(Mutation):
        """pymoo's own mutation of choices works only on named variables."""

        def _do(self, problem, rows, random_state=None, **settings):
            return Reset()(rows, space, random_state)

    if isinstance(space, Binary):
        high, parts = 1, (rnd.BinaryRandomSampling, UniformCrossover, BitflipMutation)
    elif isinstance(space, Permutation):
        high = space.size - 1
        parts = rnd.PermutationRandomSampling, OrderCrossover, InversionMutation
    elif isinstance(space, Choice):
        high = len(space.options) - 1
        parts = rnd.IntegerRandomSampling, UniformCrossover, RandomReset
    else:
        return (
            {"crossover": SBX(eta=2)} if kind == "GA" else {},
            space.low.copy(),
            space.high.copy(),
        )
    roles = zip(("sampling", "crossover", "mutation"), parts, strict=True)
    return {role: part() for role, part in roles}, 0, high


def pymoo_search(meter, seed, kind="GA", population=None):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Metered(Problem):
        def _evaluate(self, rows, out):
            out["F"], limits = meter(rows)
            if meter.constraints:
                out["G"] = limits

    operators, low, high = _pymoo_operators(meter.space, kind)
    problem = Metered(meter.space.size, meter.task.objectives, meter.constraints, xl=low, xu=high)
    # Its default population would get through only a few generations of a small budget.
    population = population or (100 if meter.budget > 1_000 else 30)
    algorithm = {"GA": GA, "NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[kind](population, **operators)
    minimize(problem, algorithm, ("n_gen", _FOREVER), seed=seed)
