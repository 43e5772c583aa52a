"""The lightest coil spring that meets four limits: a classic constrained design."""

from operators import Real
from pipeline import Problem, Stop, run_ga_sync


def weight(design):
    wire, coil, turns = design
    return (turns + 2) * coil * wire**2


def limits(design):
    """Deflection, shear stress, surge frequency and outer diameter. Each must be at most 0."""
    wire, coil, turns = design
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


space = Real([0.05, 0.25, 2], [0.2, 1.3, 15])
problem = Problem(weight, space, maximize=False, constraints=limits)

if __name__ == "__main__":
    result = run_ga_sync(problem, stop=Stop(evaluations=6_000), seed=1)
    print(result)
