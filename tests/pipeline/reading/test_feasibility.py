"""A known point whose feasibility is unknown is never the answer."""

import pytest

from operators import Integer, Mixed, Real
from pipeline import Problem, Score, Search, Stop, run_ga_sync
from pipeline.analysis import read_log

pytestmark = pytest.mark.filterwarnings("ignore:known")
SPACE = Mixed({"t": Real(0, 10)})


def limited(solution):
    return Score(solution["t"], constraints=[solution["t"] - 5])


def run(known, space=SPACE, stop=None, **options):
    stop = stop or Stop(evaluations=24)
    return run_ga_sync(Problem(limited, space), known=known, stop=stop, seed=1, **options)


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "known.csv").write_text(text)
        return tmp_path / "known.csv"

    return table


@pytest.mark.parametrize(
    ("heading", "broken", "met"),
    [
        *((name, "4", "0") for name in ("Constraint[0]", "constraint_0", "constraint.0.")),
        *((name, "4", "0") for name in ("constraint", "Constraint 1", "Violation")),
        ("constraints", "[4.0]", "[0.0]"),
        ("constraint[0]", "", "0"),
        ("feasible", "False", "True"),
        ("Feasible", "FALSCH", "WAHR"),
        ("feasible", "", "yes"),
    ],
)
def test_a_table_says_in_any_spelling_which_point_may_be_the_best(table, heading, broken, met):
    result = run(table(f"T,Fitness,{heading}\n9,9,{broken}\n5,5,{met}\n"))
    assert (result.best_fitness, result.feasible, result.front[0].branch) == (5, True, "known")


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("stop", [Stop(evaluations=1), Stop(evaluations=40, target=8)])
@pytest.mark.parametrize("known", [{"t": [9] * 20, "fitness": [9] * 20}, [({"t": 9}, 9)]])
def test_a_point_without_constraints_is_set_aside_once_the_function_gives_some(known, stop, noisy):
    result = run_ga_sync(Problem(limited, SPACE, noisy=noisy), known=known, stop=stop, seed=1)
    assert result.best["t"] != 9
    assert result.feasible == (result.best["t"] <= 5)
    assert any("lack the value of a constraint" in remark for remark in result.remarks)


def test_the_search_goes_on_from_what_is_feasible_and_the_log_agrees(tmp_path):
    known = [({"t": t / 10}, t / 10) for t in range(60, 100)]
    result = run(known, stop=Stop(evaluations=60), log=tmp_path / "log")
    assert result.best_fitness == pytest.approx(5, abs=0.01)
    assert not any(t.feasible for t in read_log(tmp_path / "log")[0].trials if t.number < 0)


def test_trials_of_a_function_that_had_no_constraints_then_are_set_aside_too():
    earlier = run_ga_sync(Problem(lambda s: s["t"], SPACE), stop=Stop(evaluations=12), seed=1)
    assert earlier.best_fitness > 5
    assert max(run(known).best_fitness for known in (earlier, earlier.table())) <= 5


def test_a_function_that_returns_constraints_only_sometimes_keeps_its_own_trials():
    problem = Problem(lambda s: limited(s) if s["t"] > 5 else s["t"], SPACE)
    earlier = run_ga_sync(problem, stop=Stop(evaluations=30), seed=1)
    for known in (earlier, earlier.table()):
        later = run_ga_sync(problem, known=known, stop=Stop(evaluations=8), seed=2)
        assert later.best_fitness >= earlier.best_fitness
        assert not later.remarks


def test_a_point_that_was_set_aside_can_be_evaluated_or_vouched_for_later(tmp_path):
    space, saved = Mixed({"t": Integer(0, 10)}), {"checkpoint": tmp_path / "c", "resume": True}
    known = [({"t": t}, t) for t in (5, 9)]
    assert run(known, space).best == {"t": 5}
    assert run([({"t": 4.9999}, 99)], stop=Stop(evaluations=8), **saved).best_fitness <= 5
    vouched = {"t": [4.9999], "fitness": [99], "feasible": [True]}
    assert run(vouched, stop=Stop(evaluations=8), **saved).best_fitness == 99


def test_a_search_remembers_the_doubt_until_its_first_result(tmp_path):
    saved = {"checkpoint": tmp_path / "c", "resume": True}
    with Search(SPACE, known=[({"t": 9}, 9)], **saved) as search:
        [trial] = search.ask()
    with Search(SPACE, **saved) as search:
        search.tell(trial, Score(1, constraints=[-1]))
        assert search.result.best_fitness == 1
        search.ask(30)
    with Search(SPACE, known=[({"t": 9}, 9)], **saved) as search:
        assert search.result.best_fitness == 1
