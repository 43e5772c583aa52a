import csv
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pipeline.cli._app import main
from pipeline.problems import load_tsp

EXAMPLE = Path(__file__).parents[3] / "examples" / "places.csv"
BOX = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 3 0\n4 0 4\n"


@pytest.fixture
def tsp(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("box.tsp").write_text(BOX)

    def tsp(*arguments):
        monkeypatch.setattr(sys, "argv", ["assisted-ga", "tsp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return tsp


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_tsplib_file_gets_a_tour_file_under_runs(tsp):
    status, out, err = tsp("box.tsp", "--seconds", 5)
    assert (status, out.split()[:2], err) == (0, ["length", "14"], "")
    (path,) = Path("runs").glob("box-*.tour")
    assert str(path) in out
    assert path.read_text().endswith("DIMENSION : 4\nTOUR_SECTION\n1\n3\n2\n4\n-1\nEOF\n")


def test_the_example_gives_a_csv_in_the_order_of_the_tour(tsp):
    result = json.loads(tsp(EXAMPLE, "--evaluations", 100, "--seed", 1, "--json")[1])
    assert (result["unit"], result["cities"], result["names"][0]) == ("km", 24, "Lisbon")
    assert [row["name"] for row in rows_of(result["output"])] == result["names"]
    assert load_tsp(result["output"]).fitness(range(24)) == pytest.approx(result["length"])


@pytest.mark.parametrize(("count", "length"), [(1, 0), (2, 6), (3, 12)])
def test_one_two_and_three_cities_work(tsp, count, length):
    Path("few.csv").write_text("\n".join(["x,y", "0,0", "3,0", "3,4"][: count + 1]))
    result = json.loads(tsp("few.csv", "--json", "--plot", "few.png")[1])
    assert (result["length"], result["tour"]) == (length, list(range(count)))
    assert Path("few.png").read_bytes().startswith(b"\x89PNG")


def test_flags_name_the_columns(tsp):
    Path("odd.csv").write_text("name,who,a,b,c\n1,Ada,0,0,0\n2,Bo,0,3,4")
    space = json.loads(tsp("odd.csv", "--x", "a", "--y", "b", "--z", "c", "--json")[1])
    flags = "--latitude", "a", "--longitude", "b", "--name", "who"
    globe = json.loads(tsp("odd.csv", *flags, "--json")[1])
    assert (space["length"], space["names"]) == (10, ["1", "2"])
    assert (globe["length"], globe["names"]) == (pytest.approx(6 * 111.195), ["Ada", "Bo"])


def test_a_table_of_distances_gives_a_csv_of_its_names(tsp):
    Path("roads.csv").write_text(",A,B,C,D\nA,0\nB,5,0\nC,3,4,0\nD,4,3,5,0")
    status, out, _ = tsp("roads.csv", "--evaluations", 40, "--seed", 1, "-o", "out.csv")
    assert (status, out.split()[:2]) == (0, ["length", "14"])
    assert [row["name"] for row in rows_of("out.csv")] == ["A", "C", "B", "D"]


def test_names_stay_text_in_the_spreadsheet_and_the_picture(tsp):
    risky, plain = ["=1+1", "+A1", "-2", "@SUM(A1)", "007", "3/4"], ['<b>"a", b', r"$\x$", "東京"]
    with Path("odd.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(name, row, row % 2) for row, name in enumerate(risky + plain)]
        csv.writer(file).writerows([("name", "x", "y"), *rows])
    status, _, err = tsp("odd.csv", "--evaluations", 40, "-o", "out.csv", "--plot", "out.svg")
    assert (status, err) == (0, "")
    assert {row["name"] for row in rows_of("out.csv")} == {*plain, *(f"'{n}" for n in risky)}
    assert ElementTree.parse("out.svg").find(".//{*}b") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.tsp"], "absent.tsp"),
        (["box.tsp", "--seconds", 0], "seconds must be"),
        (["box.tsp", "-o", "tour.xlsx"], ".tour or .csv"),
        (["box.tsp", "--plot", "tour.doc"], ".png"),
        (["box.tsp", "-o", "box.tsp/tour.csv"], "box.tsp"),
        (["mine.csv", "-o", "./mine.csv"], "--output and FILE"),
        (["mine.csv", "--x", "a", "--y", "b"], "the headings here are 'x', 'y'"),
        (["box.tsp", "--name", "a"], "a TSPLIB file has no headings"),
        (["matrix.tsp", "--plot", "tour.png"], "no coordinates"),
    ],
)
def test_a_mistake_gets_one_line_before_the_search(tsp, arguments, message):
    Path("mine.csv").write_text("x,y\n1,2")
    Path("matrix.tsp").write_text(
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        "EDGE_WEIGHT_SECTION\n7"
    )
    status, out, err = tsp(*arguments)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert Path("mine.csv").read_text() == "x,y\n1,2"
