"""The problems of the benchmark of real spaces. Each suite yields `(meter, optimum, seed)`."""

from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.continuous_peers import Meter
from pipeline.problems._paper import HIGH, LOW, PaperFunction

TARGETS = 10 ** np.linspace(2, -8, 51)


def bbob(dimension, instances, budget, functions=range(1, 25)):
    import ioh

    for number in functions:
        for instance in instances:
            function = ioh.get_problem(number, instance, dimension)
            optimum, bounds = function.optimum.y, function.bounds
            meter = Meter(function, bounds.lb, bounds.ub, budget, optimum + TARGETS[-1] / 2)
            yield meter, optimum, 100 * number + instance


def mixint(dimension, instances, budget):
    """bbob-mixint, in which four fifths of the variables take 2, 4, 8 or 16 whole values."""
    import cocoex

    for number in range(1, 25):
        for instance in instances:
            options = f"dimensions:{dimension} function_indices:{number}"
            suite = cocoex.Suite("bbob-mixint", f"instances:{instance}", options)
            function = suite[0]
            with TemporaryDirectory() as folder, chdir(folder):
                # The package gives the optimum away only through a file.
                function._best_parameter("print")
                optimum = function(np.loadtxt("._bbob_problem_best_parameter.txt"))
            bounds = function.lower_bounds, function.upper_bounds
            meter = Meter(function, *bounds, budget, optimum + TARGETS[-1] / 2)
            meter.integers = function.number_of_integer_variables
            yield meter, optimum, 100 * number + instance


def g_problems(seeds, budget):
    """The G problems without equality constraints, and without the 20 variables of G2."""
    for number in (1, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24):
        function, constraints, low, high, optimum = _from_pymoo(f"g{number}")
        for seed in range(seeds):
            # Errors are then relative gaps.
            def relative(solution, function=function, optimum=optimum):
                return function(solution) / abs(optimum)

            meter = Meter(relative, low, high, budget, np.sign(optimum) + 0.9e-5, constraints)
            meter.tolerance = 1e-8
            yield meter, np.sign(optimum), 100 * number + seed


def unbounded(low, high, seeds, budget):
    for seed in range(seeds):
        meter = Meter(lambda x: abs(x - [1, 2, 3, 4]).sum(), [low] * 4, [high] * 4, budget, 1e-6)
        yield meter, 0.0, seed


def warm(budget):
    """BBOB's first instances in dimension 10, from a solution about 0.03 from the optimum."""
    rng = np.random.default_rng(0)
    for meter, optimum, seed in bbob(10, (1,), budget):
        nearby = meter.function.optimum.x + rng.normal(0, 0.01, meter.size)
        meter.start = nearby.clip(meter.low, meter.high)
        yield meter, optimum, seed


def paper(seeds, budget):
    function = PaperFunction()
    for seed in range(seeds):
        yield Meter(lambda point: -function(point), LOW, HIGH, budget), 0.0, seed


def constrained(name, seeds, budget):
    function, constraints, low, high, optimum = CONSTRAINED[name]
    for seed in range(seeds):
        target = optimum + 0.9e-8 * abs(optimum)
        yield Meter(function, low, high, budget, target, constraints), optimum, seed


def _from_pymoo(name):
    """One of the G problems, in pymoo's implementation."""
    from pymoo.problems import get_problem

    problem, latest = get_problem(name), {}

    def evaluate(solution):
        key = solution.tobytes()
        if key not in latest:
            latest.clear()
            problem._evaluate(solution[None], latest.setdefault(key, {}))
        return latest[key]

    return (
        lambda solution: np.ravel(evaluate(solution)["F"])[0],
        lambda solution: np.ravel(evaluate(solution)["G"]),
        problem.xl,
        problem.xu,
        float(problem.pareto_front().min()),
    )


def _spring_weight(solution):
    wire, coil, turns = solution
    return (turns + 2) * coil * wire**2


def _spring_limits(solution):
    wire, coil, turns = solution
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire) or 1e-300)
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def _vessel_cost(solution):
    shell, head, radius, length = solution
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    return 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + welding


def _vessel_limits(solution):
    shell, head, radius, length = solution
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


CONSTRAINED = {
    "Spring": (_spring_weight, _spring_limits, [0.05, 0.25, 2], [2, 1.3, 15], 0.012665232788),
    "Pressure vessel": (
        _vessel_cost,
        _vessel_limits,
        [0, 0, 10, 10],
        [99, 99, 200, 200],
        5885.33277,
    ),
    **{name.upper(): _from_pymoo(name) for name in ("g1", "g4", "g6", "g7", "g9", "g10")},
}
"""The function, its constraints, the bounds and the best value known."""
