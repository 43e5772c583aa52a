"""The trade-off between the mass of a beam and how far it sags, in 120 evaluations."""

from operators import Choice, Mixed, Real
from pipeline import Problem, Score, Stop, run_ga_sync

LENGTH, LOAD = 2.0, 5_000.0  # metres, and newtons on the free end
MATERIALS = {  # density, modulus of elasticity, allowed stress
    "steel": (7_850, 210e9, 235e6),
    "aluminium": (2_700, 70e9, 160e6),
}


def beam(design):
    """A hollow rectangular cantilever. A simulation would take this function's place."""
    density, modulus, allowed = MATERIALS[design["material"]]
    width, height, wall = design["width"], design["height"], design["wall"]
    inner_width, inner_height = width - 2 * wall, height - 2 * wall
    inertia = (width * height**3 - inner_width * inner_height**3) / 12
    mass = density * LENGTH * (width * height - inner_width * inner_height)
    sag = LOAD * LENGTH**3 / (3 * modulus * inertia)
    stress = LOAD * LENGTH * height / 2 / inertia
    # A wall that is too thin for its height buckles.
    return Score({"mass": mass, "sag": sag}, constraints=[stress - allowed, height / wall - 50])


space = Mixed(
    {
        "material": Choice(list(MATERIALS)),
        "width": Real(0.04, 0.15),
        "height": Real(0.04, 0.25),
        "wall": Real(0.002, 0.012, step=0.001),
    }
)
problem = Problem(beam, space, maximize={"mass": False, "sag": False})

if __name__ == "__main__":
    result = run_ga_sync(problem, stop=Stop(evaluations=120), seed=1)
    for trial in sorted(result.front, key=lambda trial: trial.fitness["mass"]):
        print(f"{trial.fitness['mass']:6.1f} kg  {trial.fitness['sag'] * 1_000:5.2f} mm", end="  ")
        print(trial.solution)
    print("A compromise:", result.best, result.best_fitness)
