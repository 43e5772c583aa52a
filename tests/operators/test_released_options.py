"""Every option that a released default took on a space can still be set there with `replace`."""

import pickle
import warnings
from dataclasses import replace

import pytest

from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Shares, Subset
from pipeline import Algorithm, Problem, Stop, run_ga_sync
from tests.support import scrambled

REALS = {
    "mutation": {"step": 0.1, "correlated": False, "active": False, "homing": False},
    "replacement": {"elites": 1, "overwrite": None},
    "assisted": {"mothers": 3, "groups": None, "explore": False, "burst": 0, "predict": False},
    "restarts": {"growth": 1.5, "abandon": False, "polish": False},
}
SCREENED = {"assisted": {"batch": 5, "screen": 10, "curvature": False, "momentum": False}}
SWITCHES = "alter", "linkage", "slack", "trade", "combine", "predict", "drift"
DISCRETE = {
    "selection": {"size": 2},
    "crossover": {"adapt": False},
    "mutation": {"adapt": False, "novel": False},
    "replacement": {"families": False},
    "assisted": {"mothers": 3, "groups": None, "children": 6, **dict.fromkeys(SWITCHES, False)},
    "restarts": {"patience": 5},
}
ANNEALED = {"assisted": {"anneal": False, "screen": False, "batch": 5}}
FRONTS = {
    "selection": {"size": 2},
    "crossover": {"founders": 8, "adapt": False},
    "mutation": {"adapt": False},
    "replacement": {"elites": 50},
    "assisted": {"batch": 5, "screen": False},
}
WITH_CHOICE = Mixed({"x": Real(0, 1), "kind": Choice([*"abc"])})

RELEASED = [
    # The space, the arguments of `Algorithm.default`, and the options of fd10300 and of 371ce6d.
    (Real(0, 1, 3), {}, [REALS, SCREENED]),
    (Integer(0, 99, 3), {}, [DISCRETE, REALS, SCREENED]),
    (WITH_CHOICE, {}, [DISCRETE, REALS, SCREENED]),
    (Mixed({"x": Real(0, 1, 2)}), {}, [DISCRETE, REALS, SCREENED]),
    (Shares(3), {}, [REALS, SCREENED]),
    (Integer(0, 3, 20), {}, [DISCRETE, ANNEALED]),
    (Binary(20), {}, [DISCRETE, ANNEALED]),
    (Choice([*"abc"], 5), {}, [DISCRETE, ANNEALED]),
    (Permutation(6), {}, [DISCRETE, ANNEALED]),
    (Mixed({"x": Real(0, 1, 3), "order": Permutation(4)}), {}, [DISCRETE, ANNEALED]),
    (Subset(range(9), 3), {}, [DISCRETE, ANNEALED]),
    (WITH_CHOICE, {"objectives": 2}, [FRONTS]),
    (WITH_CHOICE, {"noisy": True}, [{"assisted": {"batch": 5}}]),
]


@pytest.mark.parametrize(("space", "needs", "tables"), RELEASED, ids=lambda each: repr(each)[:40])
def test_each_released_option_is_taken_and_acts_or_warns(space, needs, tables):
    default = Algorithm.default(space, **needs)
    several = "objectives" in needs
    problem = Problem(
        (lambda x: [scrambled(x), x["x"]]) if several else scrambled,
        space,
        maximize=[True, False] if several else True,
        noisy="noisy" in needs,
    )
    for role, options in (entry for table in tables for entry in table.items()):
        own = getattr(default, role)
        for name, value in options.items():
            getattr(own, name)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                changed = replace(own, **{name: value})
            assert getattr(changed, name) == value
            assert len(caught) == (name not in own.__dataclass_fields__)
        with warnings.catch_warnings(action="ignore"):
            # Both kinds of mother cannot be switched off at once.
            together = {name: value for name, value in options.items() if name != "explore"}
            algorithm = replace(default, **{role: replace(own, **together)})
        assert pickle.loads(pickle.dumps(algorithm)) == algorithm
        assert run_ga_sync(problem, algorithm, stop=Stop(evaluations=16), seed=1).evaluations


def test_the_warning_names_the_option_and_points_at_the_program():
    assisted = Algorithm.default(Integer(0, 99, 3)).assisted
    with pytest.warns(UserWarning, match="linkage has no effect.*LinkageAssisted") as caught:
        replace(assisted, linkage=False)
    assert caught[0].filename == __file__
    with pytest.raises(TypeError, match="linking"):
        replace(assisted, linking=False)
