from operators import Real
from pipeline import Problem, Stop
from pipeline.analysis import compare, read_log
from pipeline.analysis._groups import by_problem, grouped
from tests.support import Spy, classic, sphere_problem


def defined(source):
    names = {}
    exec(source, names)
    return Problem(names["fitness"], Real(0, 1))


def test_functions_of_one_name_are_one_problem_only_if_their_code_and_data_agree(logged):
    sources = [
        "def fitness(x): return x[0]",
        "def fitness(x): return x[0] + 1000",
        "shift = 0\ndef fitness(x): return x[0] + shift",
        "shift = 1000\ndef fitness(x): return x[0] + shift",
        "# the first again\ndef fitness(x): return x[0]",
    ]
    runs = [run for source in sources for run in logged(defined(source), 2, label="same")]
    assert by_problem(runs) == [[runs[0], runs[4]], [runs[1]], [runs[2]], [runs[3]]]
    assert list(grouped(runs)) == ["same", "same (2)", "same (3)", "same (4)"]


def test_a_functions_own_records_do_not_split_the_runs_of_a_comparison(tmp_path):
    algorithms = {"a": classic(), "b": classic(assisted=None)}
    log, stop = tmp_path / "log", Stop(evaluations=10)
    compare(sphere_problem(Spy()), algorithms, trials=2, stop=stop, log=log)
    assert [len(runs) for runs in grouped(read_log(log)).values()] == [2, 2]
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-1]))
    assert len(by_problem(read_log(log))) == 1


def test_a_counter_is_state_and_a_constant_beside_it_is_not(logged):
    source = "calls = 0\ndef fitness(x):\n global calls\n calls += 1\n return x[0] + shift"
    problem, runs = defined(source), []
    for shift in (0, 0, 1000):
        problem.fitness.__globals__["shift"] = shift
        runs += logged(problem, 2)
    assert by_problem(runs) == [runs[:2], runs[2:]]
