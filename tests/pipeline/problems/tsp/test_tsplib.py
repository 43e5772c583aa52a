import gzip
from pathlib import Path

import numpy as np
import pytest

from pipeline import Stop, run_ga_sync
from pipeline._text import files
from pipeline.problems import load_tsp

TSPLIB = Path(__file__).parents[5] / "shared" / "tsplib"
HEAD = "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
CITIES = "NODE_COORD_SECTION\n1 0 0\n2 30 0\n3 30 40\n4 0 40\n"
BOX = HEAD + CITIES + "EOF\n"
MATRIX = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "cities.tsp"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_tsp(path)

    return load


@pytest.mark.parametrize(
    ("kind", "first", "second", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # 2.5 rounds up, not to even
        ("EUC_2D", "0 0", "1 1", 1),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("MAN_2D", "0 0", "1.3 -2.3", 4),
        ("MAN_3D", "0 0 0", "1 -2 4", 7),
        ("MAX_2D", "0 0", "1.3 -2.6", 3),
        ("MAX_3D", "0 0 0", "1 2 -4", 4),
        ("ATT", "0 0", "10 0", 4),  # √10 = 3.16
        ("ATT", "0 0", "30 10", 10),
        ("GEO", "0 0", "0 1.30", 167),  # 1.5° of 111.32 km, plus 1, cut off
        ("GEO", "-0.45 0", "0.45 0", 167),
        ("XRAY1", "359 0 0", "1 1.5 1", 200),
        ("XRAY2", "0 0 0", "5 3 2.3", 400),
    ],
)
def test_each_metric_rounds_as_specified(load, kind, first, second, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {first}\n2 {second}"
    assert load(text).fitness([0, 1]) == 2 * distance


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "999 1 2 4\n1 999 8 16\n2 8 999 32\n4 16 32 999"),
        ("UPPER_ROW", "1 2 4 8\n16 32"),
        ("LOWER_ROW", "1 2 8 4 16 32"),
        ("UPPER_COL", "1 2 8 4 16 32"),
        ("LOWER_COL", "1 2 4 8 16 32"),
        ("UPPER_DIAG_ROW", "0 1 2 4 0 8 16 0 32 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 8 0 4 16 32 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 8 0 4 16 32 0"),
        ("LOWER_DIAG_COL", "0 1 2 4 0 8 16 0 32 0"),
    ],
)
def test_every_layout_spells_the_same_matrix(load, layout, weights):
    table = load(MATRIX.format(layout, weights)).space.cities[1]
    assert table.tolist() == [[0, 1, 2, 4], [1, 0, 8, 16], [2, 8, 0, 32], [4, 16, 32, 0]]


@pytest.mark.parametrize(
    "content",
    [
        BOX,
        HEAD + CITIES.strip(),
        BOX.replace(": ", " : "),
        BOX.replace(": ", " "),
        BOX.lower(),
        BOX.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        BOX.replace("TSP", "TSP (A. Author)").replace(": 4", ": 4 cities"),
        "COMMENT: one\nCOMMENT: DIMENSION: 9\nCOMMENT\n" + BOX,
        HEAD + "NODE_COORD_SECTION\n0 0 0\n1 3.0e+01 0\n2 3D1 4E1\n3 0 40\n",
        HEAD + "NODE_COORD_SECTION\n3 30 40\n1 0 0\n2 30 0\n4 0 40\n",
        HEAD + CITIES + "DISPLAY_DATA_SECTION\n1 0 0\n2 1 1\n3 2 2\n4 3 3\n",
        HEAD + "FIXED_EDGES_SECTION\n-1\n" + CITIES,
        BOX + "anything at all",
        gzip.compress(BOX.encode(), mtime=0),
        BOX.encode("utf-16"),
        ("COMMENT: Grötschel\n" + BOX).encode("cp1252"),
    ],
    ids=range(16),
)
def test_what_real_files_hold_is_accepted(load, content):
    problem = load(content)
    assert (problem.fitness([0, 1, 2, 3]), problem.fitness([0, 2, 1, 3])) == (140, 180)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOX.replace("TSP", "ATSP"), r"line 2: TYPE ATSP \(asymmetric\)"),
        (BOX.replace("TSP", "CVRP"), "TYPE CVRP"),
        (HEAD + "FIXED_EDGES_SECTION\n1 3\n-1\n" + CITIES, "FIXED_EDGES_SECTION"),
        (HEAD + CITIES + "EDGE_DATA_SECTION\n1 2\n", "EDGE_DATA_SECTION"),
        (BOX.replace("EUC_2D", "SPECIAL"), "line 4: EDGE_WEIGHT_TYPE 'SPECIAL'"),
        (BOX.replace(": 4", ": 5"), "line 9: .* after 4 cities, but DIMENSION is 5"),
        (BOX.replace(": 4", ": 3"), "line 9: .* more cities than DIMENSION 3"),
        (BOX.replace(": 4", ": 99999999999"), "line 3: .* limit of 100,000"),
        (BOX.replace(": 4", ": 0"), "no cities"),
        (BOX.replace(": 4", ": 4,0"), "line 3: DIMENSION must be"),
        (BOX.replace("DIMENSION: 4\n", ""), "DIMENSION is missing"),
        (BOX.replace("2 30 0", "2 3O 0"), "line 7: '3O' is not a number"),
        (BOX.replace("2 30 0", "2 nan 0"), "line 7: 'nan' is not a number"),
        (BOX.replace("2 30 0", "2 30"), "line 7: expected a city's number and 2"),
        (BOX.replace("2 30 0", "2 30 0 5"), "line 7: expected a city's number and 2"),
        (BOX.replace("2 30 0", "1 30 0"), "line 7: city 1 is given twice"),
        (BOX.replace("2 30 0", "0 30 0"), "no city 2"),
        (HEAD, "ends without NODE_COORD_SECTION"),
        (MATRIX.format("UPPER_ROW", "1 2 3"), "after 3 distances of the 6"),
        (MATRIX.format("UPPER_ROW", "1 " * 7), "line 5: .* more distances than the 6"),
        (MATRIX.format("UPPER_ROW", "1 2 3 4 -5 6"), "city 2 to city 4 is -5"),
        (MATRIX.format("UPPER_ROW", "").replace("4", "5001"), "limit of 5,000"),
        (MATRIX.format("FULL_MATRIX", "0 2" + " 1" * 14), "asymmetric: city 1 to city 2 is 2"),
        (gzip.compress(BOX.encode(), mtime=0)[:-12], "truncated"),
        (BOX.encode("utf-16")[:-1], "cut short"),
        (b"", "empty"),
        (b"\x00\x00\x01\x02" * 50, "not a text file"),
    ],
    ids=range(27),
)
def test_what_cannot_be_solved_as_given_is_refused_by_name(load, content, message):
    with pytest.raises(ValueError, match=f"cities.tsp: .*{message}"):
        load(content)


def test_the_size_limit_holds_for_what_gzip_unpacks_to(load, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        load(gzip.compress(BOX.encode() + b" " * 1_000_000))


@pytest.mark.skipif(not TSPLIB.exists(), reason="the TSPLIB files are not part of the project")
def test_published_lengths_come_out():
    assert load_tsp(TSPLIB / "pcb442.tsp").fitness(np.arange(442)) == 221440
    optima = {"ulysses22": 7013, "gr24": 1272, "bayg29": 1610, "bays29": 2020, "att48": 10628}
    for name, optimum in optima.items():
        result = run_ga_sync(load_tsp(TSPLIB / f"{name}.tsp"), stop=Stop(generations=5), seed=1)
        assert result.best_fitness == optimum
