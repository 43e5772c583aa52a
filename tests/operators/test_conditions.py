import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators import Binary, Choice, Integer, Mixed, Real, When
from pipeline import Problem, Stop, run_ga_sync

MODELS = Mixed(
    {
        "scale": When("scaled", [True], Real(0, 4)),
        "kernel": Choice(["linear", "poly", "rbf"]),
        "degree": When("kernel", ["poly"], Integer(2, 6)),
        "scaled": When("kernel", ["poly", "rbf"], Binary(1)),
    }
)


def rows(*solutions):
    """Genes with a value for every part of MODELS, active or not."""
    columns = np.array(solutions).T[:, :, None]
    return MODELS.join(dict(zip(MODELS.parts, columns, strict=True)))


@st.composite
def conditions(draw):
    """For each part, in any order, what it asks of the parts numbered before it."""
    asked = {"0": []}
    for number in range(1, draw(st.integers(2, 5))):
        one = st.tuples(st.sampled_from(list(asked)), st.lists(st.integers(0, 2), min_size=1))
        asked[str(number)] = draw(st.lists(one, max_size=2))
    return dict(draw(st.permutations(list(asked.items()))))


def naive(values, asked):
    def active(name):
        return all(active(other) and values[other] in allowed for other, allowed in asked[name])

    return {name: value for name, value in values.items() if active(name)}


@given(conditions())
def test_conditions_match_a_naive_enumeration(asked):
    parts = dict.fromkeys(asked, Integer(0, 2))
    for name, own in asked.items():
        for other, allowed in own:
            parts[name] = When(other, allowed, parts[name])
    genes = list(itertools.product(range(3), repeat=len(asked)))
    expected = [naive(dict(zip(asked, row, strict=True)), asked) for row in genes]
    if set().union(*expected) != set(asked):
        with pytest.raises(ValueError, match="can never be active"):
            Mixed(parts)
        return
    space, distinct = Mixed(parts), len(set(map(str, expected)))
    assert space.decode(np.array(genes)) == expected
    assert space.cardinality() == distinct
    keys = [row.tobytes() for row in space.packed(np.array(genes))]
    assert len(set(keys)) == len(set(zip(keys, map(str, expected), strict=True))) == distinct
    assert space.decode(np.array([space.encode(one) for one in expected[::7]])) == expected[::7]


def test_many_switches_are_counted_without_listing_their_combinations():
    flags = {f"use {number}": Binary(1) for number in range(30)}
    weights = {f"weight {name}": When(name, [True], Integer(1, 2)) for name in flags}
    assert Mixed(flags | weights).cardinality() == 3**30
    layers = {"0": Binary(1)} | {str(n): When(str(n - 1), [True], Binary(1)) for n in range(1, 40)}
    assert Mixed(layers).cardinality() == 41


def test_an_option_that_is_listed_twice_meets_the_condition_in_both_places():
    space = Mixed({"kind": Choice(["a", "b", "a"]), "n": When("kind", ["a"], Integer(7, 7))})
    assert [len(one) for one in space.decode(np.array([[0, 7], [1, 7], [2, 7]]))] == [2, 1, 2]


def test_distance_ignores_inactive_genes():
    assert MODELS.distance(rows([0, 0, 2, 1]), rows([4, 0, 6, 0])) == 0
    assert MODELS.distance(rows([0, 1, 2, 1]), rows([2, 2, 6, 1])) == (0.5 + 1) / 4


def test_columns_hold_a_placeholder_where_a_part_is_inactive():
    columns = MODELS.columns(rows([1, 0, 6, 1], [3, 1, 5, 1]))
    assert {name: column.tolist() for name, column in columns.items()} == {
        "scale": [2, 3],
        "kernel": ["linear", "poly"],
        "degree": [4, 5],
        "scaled": [0, 1],
    }


def test_a_dict_needs_its_active_names_and_no_others():
    row = MODELS.encode({"kernel": "linear", "degree": np.nan, "scaled": True})
    assert MODELS.decode(row[None]) == [{"kernel": "linear"}]
    with pytest.raises(ValueError, match="'scale' is active in it and needs a value"):
        MODELS.encode({"kernel": "rbf", "scaled": True})
    with pytest.raises(ValueError, match="must be a dict with the keys"):
        MODELS.encode({"kernel": "linear", "degre": 3})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: When("kernal", ["a"], Binary(1)), "depends on 'kernal', which is not one of"),
        (lambda: When("kind", ["c"], Binary(1)), "cannot have: 'c' is outside Choice"),
        (lambda: When("even", [3], Binary(1)), "cannot have: 3 is outside Integer"),
        (lambda: When("rate", [0.5], Binary(1)), "which is Real.*name a Choice or Integer"),
        (lambda: When("bits", [[0, 1]], Binary(1)), "which is Binary.*name a Choice or Integer"),
        (lambda: When("x", [True], Binary(1)), "cycle: 'x' depends on 'x'"),
        (lambda: When("kind", "a", Binary(1)), "values must be a list"),
        (lambda: When("kind", [], Binary(1)), "values is empty"),
        (lambda: When("kind", ["a"], (0, 1)), "space must be a space"),
        (lambda: When(0, ["a"], Binary(1)), "name must be the name of another part"),
        (lambda: When("kind", ["a"], MODELS), r"Mixed\['x'\] must be a Real"),
    ],
)
def test_a_bad_condition_is_refused_by_name(build, message):
    others = {"kind": Choice(["a", "b"]), "even": Integer(0, 8, step=2)}
    with pytest.raises((ValueError, TypeError), match=message):
        Mixed(others | {"rate": Real(0, 1), "bits": Binary(2), "x": build()})


def test_a_longer_cycle_is_spelled_out():
    parts = {name: When(other, [True], Binary(1)) for name, other in ("ab", "bc", "ca")}
    with pytest.raises(ValueError, match="'a' depends on 'b' depends on 'c' depends on 'a'"):
        Mixed(parts)


def test_a_condition_outside_mixed_is_refused():
    with pytest.raises(TypeError, match="put it in a Mixed beside 'kind'"):
        run_ga_sync(Problem(sum, When("kind", ["a"], Integer(0, 3))), stop=Stop(evaluations=9))
