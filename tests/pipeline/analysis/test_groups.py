from operators import Real
from pipeline import Problem
from pipeline.analysis._groups import by_problem, grouped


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
