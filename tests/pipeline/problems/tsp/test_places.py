import math

import pytest

from pipeline.problems import load_tsp
from pipeline.problems._tsp import places
from pipeline.problems._tsp.files import read_instance

CLEAN = "name,x,y\nDépôt,0,0\nMill,1500.5,0\nQuay,1500.5,-2.25\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
STREETS = (
    "address,lat,lon,note\nLong Street,40.42,-3.70,\nHigh Street, 12,40.41,-3.71,\n"
    "Square,40.417,-3.703,\n"
)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1500", "1.500"),
        EUROPEAN.replace(";", "\t"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\r"),
        CLEAN.replace("name,x,y", "NAME,X (m),Y_coord"),
        "Stops by x and y, May\n,,\n\n" + CLEAN.replace("\n", "\r\n,,\r\n"),
        CLEAN.replace("1500.5", '"1,500.5" ').replace("-", "−"),
        CLEAN.replace("1500.5", "\N{FULLWIDTH DIGIT ONE}.5005e3"),
        "id,y,x,Stop name\n7,0,0,Dépôt\n8,0,1500.5,Mill\n9,-2.25,1500.5,Quay",
    ],
    ids=range(18),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(save, content):
    instance = read_instance(save(content))
    assert instance.table.tolist() == [[0, 0], [1500.5, 0], [1500.5, -2.25]]
    assert instance.names == ["Dépôt", "Mill", "Quay"]


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon\n0,0\n0,90\n-90,0",
        "Longitude;Latitude\n0,000;0\n90,000;0\n0;-90,000",
        "latitude,lng\n0° N,0° E\n0,90 W\n90°S,0",
    ],
)
def test_latitude_and_longitude_give_great_circle_kilometres(save, content):
    three_quarters = 1.5 * math.pi * 6371.0088
    assert load_tsp(save(content)).fitness([0, 1, 2]) == pytest.approx(three_quarters)


@pytest.mark.parametrize("content", ["x,y\n1.250,2", "x;y\n1,250;2", "lat\tlon\n1,250\t2"])
def test_three_decimals_are_a_fraction_where_the_file_says_so(save, content):
    assert [column[0] for column in read_instance(save(content)).columns.values()] == [1.25, 2]


def test_a_guessed_code_page_is_remarked_on_and_can_be_overruled(save):
    path = save("name,x,y\nКиїв,0,0".encode("cp1251"))  # noqa: RUF001
    assert "cp1252" in read_instance(path).remark
    assert read_instance(path, "cp1251").names == ["Київ"]
    with pytest.raises(ValueError, match="unknown encoding 'klingon'"):
        load_tsp(path, encoding="klingon")


def test_a_stray_byte_spoils_only_its_own_name(save):
    path = save("name,x,y\nÉté à Nîmes,0,0\n".encode() + b"A\xff,1,1")
    assert read_instance(path).names == ["Été à Nîmes", "A\ufffd"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n", "line 1: no header"),
        ("x,y,lat,lon\n1,2,3,4", "line 1: .* ambiguous"),
        ("x,y,X\n1,2,3", "line 1: 2 columns are x"),
        ("Title\n\nx,y\n", "line 3: there are no places"),
        ("x,y\n\n1,n/a", "line 3: y 'n/a' is not a number"),
        ("x,y\n1,inf", "line 2: y 'inf' is not a number"),
        ("x,y\n1,1e999", "line 2: y '1e999' is outside"),
        ("x,y\n,1", "line 2: x is empty"),
        ("x,y\n1,2\n3", "line 3: the row ends before its y"),
        ("x,y,name\n1,2,A\n3,4", "line 3: .* truncated"),
        ('x,y,name\n1,2,"A\n3,4,B\n', "line 2: a quote"),
        ("x,y\n1,5,2,5", "line 2: there are 4 cells"),
        ("x\ty\n1,250\t950", "line 2: x '1,250' is ambiguous.* 1250 or 1.2500"),
        ("x;y\n1.250;950", "line 2: x '1.250' is ambiguous"),
        ("x;y\n1,5;2\n1.5;2", "line 3: .* different decimal marks"),
        ("lat,lon\n120,30", "line 2: .* swapped"),
        ("lat,lon\n-20 S,30", "line 2: latitude '-20 S' is not a number"),
        (CLEAN + "Total,3001,-2.25", "line 5: 'Total' looks like a summary"),
        ("id,name,x,y\n1,A,0,0\n2,B,3,4\n3,C,3,0\nTotal,,6,4", "line 5: 'Total' looks like"),
        ("id,name,x,y\n1,A,0,0\n2,B,3,4\nSumme:,2 stops,,", "line 4: 'Summe:' looks like"),
        ("name,x,y,note\nA,1,1,\nB,3,4,\nBoth,4,5,in total", "line 4: 'in total' looks like"),
        ("name,x,y\nA,1,1\nB,3,4\nNorth total,4,5\nC,9,9", "line 4: 'North total' looks like"),
        ("name,x,y\nTOTAL,4,5\nA,1,1\nB,3,4", "line 2: 'TOTAL' looks like"),
        ("name,x,y\nA,1,1\nB,3,4\nAverage,2,2.5\nCount,2,2", "line 4: 'Average' looks like"),
        ("name,lat,lon\nA,50,1\nB,51,4\n,101,5", "line 4: .* the sums of all the others"),
        ("x,y\n1,2\n2,3\n3,1\n2,2\n1,1\n9,9", "line 7: .* the sums of all the others"),
        (STREETS, "line 3: there are 5 cells under a header of 4"),
        (STREETS.replace(",\n", "\n"), "line 3: .* one cell too far to the right"),
        ("CUST NO. XCOORD. YCOORD. DEMAND\n1 40 50 0", "line 1: there are 5 headings above .* 4"),
        (b"PK\x03\x04", "save the table as CSV"),
    ],
)
def test_what_is_unclear_gets_its_line_and_cause(save, content, message):
    with pytest.raises(ValueError, match=f"places.csv: .*{message}"):
        load_tsp(save(content))


def test_reading_stops_at_the_limit(save, monkeypatch):
    monkeypatch.setattr(places, "MAX_CITIES", 2)
    with pytest.raises(ValueError, match=r"line 4: .* limit of 2"):
        load_tsp(save(CLEAN))


def test_a_quoted_comma_gives_the_short_walk(save):
    problem = load_tsp(save(STREETS.replace("High Street, 12", '"High Street, 12"')))
    assert problem.fitness([0, 1, 2]) == pytest.approx(2.8, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y\nShell,1,2\nTotal,3,4\nEsso,5,7",
        "brand,name,x,y\nShell,A,1,2\nEsso,B,3,4\nTotal,C,5,7",
        "name,x,y\nA,3,0\nB,0,4\nC,3,4",
        "name,x,y,load\nA,0,0\nB,900,1,2000\nC,1,1",
        "name,x,y\nA,0,0,\nB,3,4,\nC,3,0,",
    ],
)
def test_places_that_only_resemble_stray_rows_are_kept(save, content):
    assert len(read_instance(save(content)).table) == 3


def test_names_that_were_written_for_a_spreadsheet_come_back_as_they_were(save):
    assert read_instance(save("name,x,y\n'007,0,0\n't Zand,1,1")).names == ["007", "'t Zand"]
