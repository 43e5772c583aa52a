"""Milliseconds per generation beside the peers, with the same operators and a cheap function."""

import random
import statistics
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
from benchmarks.peers.genetic import deap_individual, deap_toolbox
from operators import SBX, Binary, BitFlip, Elitist, Polynomial, Real, Tournament, TwoPoint
from pipeline import Algorithm, Problem, Stop, run_ga_sync

BOUND = 5.12


@dataclass(frozen=True)
class Case:
    population: int
    genes: int
    bits: bool
    generations: int
    """Few enough that the population has not collapsed into cache hits."""

    def cost(self, rows):
        """OneMax or Rastrigin, to minimise."""
        if self.bits:
            return -rows.sum(axis=-1)
        return 10 * self.genes + (rows**2 - 10 * np.cos(2 * np.pi * rows)).sum(axis=-1)

    @property
    def space(self):
        return Binary(self.genes) if self.bits else Real(-BOUND, BOUND, self.genes)

    def __str__(self):
        return f"{self.population:,} × {self.genes:,} {'bits' if self.bits else 'reals'}"


CASES = [
    Case(30, 21, True, 100),
    Case(100, 30, False, 100),
    Case(1000, 100, False, 20),
    Case(1000, 1000, True, 20),
]


def classic(population, bits):
    return Algorithm(
        population=population,
        selection=Tournament(3),
        crossover=TwoPoint() if bits else SBX(),
        mutation=BitFlip() if bits else Polynomial(),
        replacement=Elitist(1),
        assisted=None,
    )


def ours(case, generations, seed):
    problem = Problem(case.cost, case.space, maximize=False, vectorized=True)
    algorithm = classic(case.population, case.bits)
    run_ga_sync(problem, algorithm, stop=Stop(generations=generations), seed=seed)


def pymoo(case, generations, seed, eliminate_duplicates=True):
    """As it comes. Like our cache, it then evaluates no duplicates."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem as Base
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.operators.selection.tournament import TournamentSelection
    from pymoo.optimize import minimize

    class Task(Base):
        def _evaluate(self, rows, out):
            out["F"] = case.cost(rows).astype(float)

    def winners(population, entrants, **_):
        costs = population.get("F")[:, 0]
        return entrants[np.arange(len(entrants)), costs[entrants].argmin(axis=1)]

    operators = {"selection": TournamentSelection(winners, pressure=3)}
    if case.bits:
        operators |= {
            "sampling": BinaryRandomSampling(),
            "crossover": TwoPointCrossover(),
            "mutation": BitflipMutation(),
        }
    algorithm = GA(case.population, eliminate_duplicates=eliminate_duplicates, **operators)
    task = Task(n_var=case.genes, xl=-BOUND, xu=BOUND)
    minimize(task, algorithm, ("n_gen", generations + 1), seed=seed)


def pymoo_bare(case, generations, seed):
    pymoo(case, generations, seed, eliminate_duplicates=False)


def pygmo(case, generations, seed):
    import pygmo

    class Task:
        """pygmo's GA has no batch interface, so it calls once per individual."""

        def fitness(self, row):
            return [case.cost(row)]

        def get_bounds(self):
            low, high = (0, 1) if case.bits else (-BOUND, BOUND)
            return [low] * case.genes, [high] * case.genes

        def get_nix(self):
            return case.genes if case.bits else 0

    # Its own C++ Rastrigin is the quickest way it has. It has no OneMax and no two-point crossover.
    task = Task() if case.bits else pygmo.rastrigin(case.genes)
    crossover, mutation = ("single", "uniform") if case.bits else ("sbx", "polynomial")
    search = pygmo.sga(
        generations, m=1 / case.genes, param_s=3, crossover=crossover, mutation=mutation, seed=seed
    )
    pygmo.algorithm(search).evolve(pygmo.population(task, case.population, seed=seed))


def pygad(case, generations, seed):
    import pygad

    low, high = (0, 2) if case.bits else (-BOUND, BOUND)
    pygad.GA(
        num_generations=generations,
        sol_per_pop=case.population,
        num_parents_mating=case.population,
        num_genes=case.genes,
        fitness_func=lambda ga, rows, indices: -case.cost(np.asarray(rows)),
        fitness_batch_size=case.population,
        gene_type=int if case.bits else float,
        init_range_low=low,
        init_range_high=high,
        parent_selection_type="tournament",
        K_tournament=3,
        # Its SBX and polynomial mutation are some ten times slower than these.
        crossover_type="two_points" if case.bits else "uniform",
        mutation_type="random",
        mutation_by_replacement=case.bits,
        random_mutation_min_val=low,
        random_mutation_max_val=high,
        mutation_num_genes=1,
        keep_elitism=1,
        random_seed=seed,
        suppress_warnings=True,
    ).run()


def deap(case, generations, seed):
    from deap import algorithms, tools

    random.seed(seed)
    kind = deap_individual()
    toolbox = deap_toolbox(case.space, kind, eta=15)

    def evaluated(individuals):
        for individual, cost in zip(individuals, case.cost(np.array(individuals)), strict=True):
            individual.fitness.values = (cost,)
        return individuals

    rows = case.space.sample(case.population, np.random.default_rng(seed)).tolist()
    population = evaluated([kind(row) for row in rows])
    for _ in range(generations):
        parents = toolbox.select(population, case.population - 1)
        offspring = evaluated(algorithms.varAnd(parents, toolbox, 0.9, 1.0))
        population = offspring + tools.selBest(population, 1)


def milliseconds(library, case, seed):
    """Per generation: a run, less a run of one generation, which holds the set-up."""
    slow = library in (pygad, deap, pymoo) and case.population >= 1000
    generations, seconds = 4 if slow else case.generations, []
    for count in (1, 1 + generations):
        started = perf_counter()
        library(case, count, seed)
        seconds.append(perf_counter() - started)
    return (seconds[1] - seconds[0]) / generations * 1000


LIBRARIES = {
    "assisted-ga": ours,
    "PyGAD": pygad,
    "DEAP": deap,
    "pymoo": pymoo,
    "pymoo, duplicates kept": pymoo_bare,
    "pygmo": pygmo,
}
RATIOS = "pymoo, duplicates kept", "pygmo"


def speed(bench):
    repeats, cases = (
        (1, [Case(10, 5, bits, 2) for bits in (True, False)]) if bench.quick else (7, CASES)
    )

    def row(case):
        for library in LIBRARIES.values():
            library(case, 1, 0)
        # Taking turns spreads any drift of the machine over all libraries alike.
        turns = [
            {name: milliseconds(library, case, seed) for name, library in LIBRARIES.items()}
            for seed in range(1, repeats + 1)
        ]
        cells = [f"{statistics.median(turn[name] for turn in turns):.3g}" for name in LIBRARIES]
        for name in RATIOS:
            ratios = [turn[name] / turn["assisted-ga"] for turn in turns]
            cells.append(f"{statistics.median(ratios):.2f}× ({min(ratios):.1f}–{max(ratios):.1f})")
        return case, *cells

    header = ["Population × genes", *LIBRARIES, *(f"{name} ÷ ours" for name in RATIOS)]
    table("Milliseconds a generation", header, map(row, cases))


if __name__ == "__main__":
    main(__doc__, speed)
