"""Our search and the peers', behind one signature: `search(case, seed, budget)` gives a trace."""

import contextlib
import logging
import random
from dataclasses import replace

import numpy as np
import pygad
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize

from operators import Binary, Choice, Integer, Mixed, Permutation, Reset
from pipeline import Algorithm, Problem, Stop, run_ga_sync

CALLS_PER_EVALUATION = 3
"""A peer's repeats are free, as ours are. This ends one that does little but repeat itself."""


def ours(case, seed, budget, vary=None):
    """Pairs of evaluations and the lowest feasible cost so far."""
    problem = Problem(
        case.cost, case.space, maximize=False, vectorized=True, constraints=case.constraints
    )
    algorithm = Algorithm.default(case.space)
    result = run_ga_sync(
        problem,
        vary(algorithm) if vary else algorithm,
        stop=Stop(evaluations=budget, target=case.goal),
        seed=seed,
    )
    trace = [(record.evaluations, record.best) for record in result.history if not record.violation]
    return trace or [(budget, np.inf)]


def unassisted(case, seed, budget):
    return ours(case, seed, budget, lambda algorithm: replace(algorithm, assisted=None))


class _FinishedError(Exception):
    pass


class _Meter:
    """Evaluates for a peer, keeps its trace, and ends it at the budget or the goal."""

    def __init__(self, case, budget):
        self.case, self.budget, self.calls, self.seen = case, budget, 0, set()
        self.trace = [(0, np.inf)]

    def __call__(self, genes):
        case, genes = self.case, np.asarray(genes).astype(self.case.space.dtype)
        columns = case.space.columns(genes)
        costs = np.asarray(case.cost(columns), dtype=float)
        limits = np.transpose(case.constraints(columns)) if case.constraints else None
        counted = costs if limits is None else np.where((limits <= 0).all(axis=1), costs, np.inf)
        for row, cost in zip(genes, counted.tolist(), strict=True):
            self.seen.add(row.tobytes())
            self.calls += 1
            if cost < self.trace[-1][1]:
                self.trace.append((len(self.seen), cost))
            spent = max(len(self.seen), self.calls / CALLS_PER_EVALUATION)
            if spent >= self.budget or (case.goal is not None and cost <= case.goal):
                raise _FinishedError
        return costs, limits


def _metered(search):
    def run(case, seed, budget):
        meter = _Meter(case, budget)
        with contextlib.suppress(_FinishedError):
            search(case.space, meter, seed)
        return meter.trace

    return run


@_metered
def pygad_ga(space, meter, seed):
    rng, silent = np.random.default_rng(seed), logging.Logger("pygad", logging.CRITICAL)
    pygad.GA(
        num_generations=10**6,
        num_parents_mating=25,
        initial_population=rng.integers(2, size=(50, space.size)),
        gene_type=int,
        fitness_func=lambda ga, rows, indices: -meter(rows)[0],
        fitness_batch_size=50,
        parent_selection_type="tournament",
        crossover_type="uniform",
        mutation_type=lambda rows, ga: rows ^ (rng.random(rows.shape) < 1 / space.size),
        random_seed=seed,
        suppress_warnings=True,
        logger=silent,
    ).run()


class _Fitness(base.Fitness):
    weights = (-1.0,)


class _Individual(list):
    def __init__(self, bits):
        super().__init__(bits)
        self.fitness = _Fitness()


def _clone(individual):
    twin = _Individual(individual)
    twin.fitness.wvalues = individual.fitness.wvalues
    return twin


@_metered
def deap_ga(space, meter, seed):
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("clone", _clone)
    toolbox.register("evaluate", meter)
    toolbox.register("map", lambda call, rows: call(rows)[0][:, None].tolist() if rows else [])
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / space.size)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [_Individual(random.choices((0, 1), k=space.size)) for _ in range(100)]
    algorithms.eaSimple(population, toolbox, cxpb=0.9, mutpb=0.5, ngen=10**6, verbose=False)


class _Adapter(PymooProblem):
    def __init__(self, space, meter):
        self.space, self.meter, constraints = space, meter, meter.case.constraints
        sample = space.columns(space.sample(1, np.random.default_rng(0)))
        settings = {"n_ieq_constr": len(constraints(sample)) if constraints else 0}
        if isinstance(space, Mixed):
            settings["vars"] = {
                f"{name}.{gene}": _variable(part, gene)
                for name, part in space.parts.items()
                for gene in range(part.size)
            }
        elif isinstance(space, Integer):
            settings |= {"n_var": space.size, "xl": space.low, "xu": space.high}
        else:
            last = len(space.options) - 1 if isinstance(space, Choice) else 1
            settings |= {"n_var": space.size, "xl": 0, "xu": last}
        super().__init__(n_obj=1, **settings)

    def _evaluate(self, rows, out, *arguments, **settings):
        if isinstance(self.space, Mixed):
            rows = self.space.join(
                {name: self._part(rows, name, part) for name, part in self.space.parts.items()}
            )
        out["F"], limits = self.meter(rows)
        if limits is not None:
            out["G"] = limits

    @staticmethod
    def _part(rows, name, part):
        genes = np.array([[row[f"{name}.{gene}"] for gene in range(part.size)] for row in rows])
        return np.exp(genes) if getattr(part, "log", False) else genes


def _variable(part, gene):
    if isinstance(part, Binary):
        return variable.Binary()
    if isinstance(part, Choice):
        return variable.Choice(options=list(range(len(part.options))))
    bounds = part.low[gene], part.high[gene]
    if isinstance(part, Integer):
        return variable.Integer(bounds=bounds)
    return variable.Real(bounds=tuple(np.log(bounds)) if part.log else bounds)


class _RandomReset(Mutation):
    """pymoo's own choice mutation works only on named variables."""

    def _do(self, problem, rows, random_state=None, **settings):
        return Reset()(rows, problem.space, random_state)


def _pymoo_algorithm(space, population):
    """The set-up that pymoo's manual gives for each kind of variable."""
    if isinstance(space, Mixed):
        return MixedVariableGA(pop_size=population // 2)
    if isinstance(space, Binary):
        return BGA(pop_size=population)
    if isinstance(space, Permutation):
        operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    elif isinstance(space, Choice):
        operators = IntegerRandomSampling(), UniformCrossover(), _RandomReset()
    else:
        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        operators = IntegerRandomSampling(), SBX(**rounded), PM(**rounded)
    roles = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
    return GA(pop_size=population, **roles)


@_metered
def pymoo_ga(space, meter, seed):
    # Its default population would get through only five generations of a small budget.
    algorithm = _pymoo_algorithm(space, 100 if meter.budget > 1_000 else 30)
    minimize(_Adapter(space, meter), algorithm, ("n_gen", 10**6), seed=seed)
