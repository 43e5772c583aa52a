"""Functions of real and whole numbers, scored by the share of some targets that is reached."""

from contextlib import chdir
from functools import cache, partial
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness.meter import Task, lowest
from operators import Integer, Mixed, Real

_ERRORS = 10 ** np.linspace(2, -8, 51)
_GAPS = 10.0 ** -np.arange(1, 6)
_REDUCTIONS = np.array([1e-1, 1e-3, 1e-5])
G_PROBLEMS = 1, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24
"""Those without equalities, and without the 20 variables of G2."""


def _aiming_at(targets):
    return {"goal": targets.min(), "score": lambda costs: np.mean(lowest(costs) <= targets)}


def bbob(dimension, number, instance):
    import ioh

    function = ioh.get_problem(number, instance, dimension)
    space = Real(function.bounds.lb, function.bounds.ub)
    return Task(space, function, **_aiming_at(function.optimum.y + _ERRORS))


def mixint(dimension, number, instance):
    """Four fifths of the variables take 2, 4, 8 or 16 whole values."""
    import cocoex

    options = f"dimensions:{dimension} function_indices:{number}"
    function = cocoex.Suite("bbob-mixint", f"instances:{instance}", options).get_problem(0)
    with TemporaryDirectory() as folder, chdir(folder):
        # The package gives the optimum away only through a file.
        function._best_parameter("print")
        optimum = function(np.loadtxt("._bbob_problem_best_parameter.txt"))
    wholes = function.number_of_integer_variables
    kinds = [Integer] * wholes + [Real] * (dimension - wholes)
    parts = zip(kinds, function.lower_bounds, function.upper_bounds, strict=True)
    space = Mixed({f"x{n}": kind(low, high) for n, (kind, low, high) in enumerate(parts)})
    targets = _aiming_at(optimum + _ERRORS)
    return Task(space, lambda named: function([*named.values()]), vectorized=False, **targets)


def of_pymoo(problem):
    """The space, the cost and the constraints of one of pymoo's problems."""

    def part(name, rows):
        with np.errstate(all="ignore"):
            return problem.evaluate(rows, return_values_of=[name])

    return (
        Real(problem.xl.astype(float), problem.xu.astype(float)),
        lambda rows: part("F", rows)[:, 0] if problem.n_obj == 1 else part("F", rows),
        (lambda rows: part("G", rows).T) if problem.n_ieq_constr else None,
    )


def g_problem(number, seed):
    from pymoo.problems import get_problem

    problem = get_problem(f"g{number}")
    optimum = float(problem.pareto_front().min())
    return Task(*of_pymoo(problem), tolerance=1e-8, **_aiming_at(optimum + abs(optimum) * _GAPS))


@cache
def _cartis_roberts():
    """Those that state a solution. Above 60 genes, only those whose residuals vanish there."""
    from optimagic import get_benchmark_problems

    def has_solution(problem):
        solution, guess = problem["solution"]["params"], problem["inputs"]["params"]
        stated = np.shape(solution) == np.shape(guess) and np.isfinite(solution).all()
        return stated and (len(guess) <= 60 or problem["solution"]["value"] == 0)

    problems = get_benchmark_problems("cartis_roberts")
    return {name: problem for name, problem in problems.items() if has_solution(problem)}


def least_squares_of(fewest, most):
    sizes = {name: len(each["inputs"]["params"]) for name, each in _cartis_roberts().items()}
    return [partial(least_squares, name) for name in sizes if fewest <= sizes[name] <= most]


def least_squares(name, seed):
    """A box around the guess and the solution, with a margin of 0.2 to 2 times their distance."""
    problem = _cartis_roberts()[name]
    guess, solution = (np.array(problem[key]["params"], float) for key in ("inputs", "solution"))

    def cost(x):
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.square(problem["noise_free_fun"](x)).sum(), nan=1e300))

    distances = np.abs(solution - guess)
    distances = np.maximum(distances, distances.max() / 100)
    below, above = np.random.default_rng(seed).uniform(0.2, 2, (2, len(solution))) * distances
    space = Real(np.minimum(guess, solution) - below, np.maximum(guess, solution) + above)
    targets = _aiming_at(cost(solution) + _REDUCTIONS * (cost(guess) - cost(solution)))
    return Task(space, cost, vectorized=False, start=guess, unit=space.size + 1, **targets)
