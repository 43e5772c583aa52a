import gzip
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline._text import Cell, escape_cell, open_table, read_numbers, unescape_cell

CLEAN = "größe,rate,fitness\n3,0.25,1e-05\n4,1.5,-2\n"


@pytest.fixture
def opened(tmp_path):
    def opened(content):
        path = tmp_path / "known.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path, lambda headings: "fitness" in headings, "the column fitness")

    return opened


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=:\n" + CLEAN.replace(",", ":"),
        'The 5" runs, by fitness and rate\n\n' + CLEAN.replace("\n", ",\r\n,,,\r\n"),
        CLEAN.replace("05\n", "05,\n").replace("-2\n", "-2,\n"),
        CLEAN.replace(",", "   "),
    ],
    ids=range(10),
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(opened, content):
    with opened(content) as table:
        assert table.headings == ["größe", "rate", "fitness"]
        assert table.numbers([0, 1, 2]) == [[3, 0.25, 1e-05], [4, 1.5, -2]]


def test_rows_know_their_lines_and_have_a_cell_for_each_heading(opened):
    with opened('Title\nfitness,"long\nnote"\n1,"a\nb"\n\n2\n') as table:
        assert (table.line, table.headings) == (2, ["fitness", "long\nnote"])
        assert list(table.rows()) == [(4, ["1", "a\nb"]), (7, ["2", ""])]


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_what_pandas_writes_is_read_to_the_last_digit(opened, options):
    seeds, values = [2**53 + 1, -(2**63), 7, 0], [1.234, 0.1 + 0.2, 5e-324, -math.inf]
    frame = pd.DataFrame({"seed": [*seeds, 1], "fitness": [*values, math.nan]})
    with opened(frame.to_csv(**options)) as table:
        *rows, failed = table.numbers([1, 2], finite=False)
    assert rows == [list(pair) for pair in zip(seeds, values, strict=True)]
    assert math.isnan(failed[1])


@given(st.lists(st.floats() | st.integers() | st.integers(1000, 99999).map(lambda n: n / 1000)))
def test_what_repr_writes_is_read_back(numbers):
    cells = [Cell(1, "x", repr(number)) for number in numbers]
    assert repr(read_numbers(cells, ",", finite=False)) == repr(numbers)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Runs of May, by cost\na;b;cost\n1;2;3", "line 2: no header .* are 'a', 'b', 'cost'$"),
        ("a,fitness\n1,nan", "line 2: fitness 'nan' is not a number"),
        ("a,fitness\n1", "line 2: fitness is empty"),
        ("a,fitness\n1,1e999", "line 2: fitness '1e999' is outside"),
        ("a,fitness,note\n1,2,\n1,5,2,\n", "line 3: there are 4 cells under a header of 3"),
        ("a,fitness,note\n1,5,2,\n1,5,2,\n1,2,\n", "line 2: there are 4 cells"),
        ("a,fitness,note,\n1,2,,\n1,5,2,,\n", "line 3: there are 5 cells"),
        ("\n \n", "the file is empty"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_value(opened, content, message):
    with pytest.raises(ValueError, match=f"known.csv: {message}"), opened(content) as table:
        table.numbers([0, 1])


@pytest.mark.parametrize(
    "text", ["=1+1", "\t@A1", "-x", "007", "3/4", "'=1", "\N{FULLWIDTH EQUALS SIGN}1"]
)
def test_what_a_spreadsheet_would_run_or_rewrite_gets_an_apostrophe(text):
    assert escape_cell(text) == "'" + text


@given(st.text("'=- 07/a", max_size=5))
def test_an_escaped_cell_reads_back_as_it_was(text):
    assert unescape_cell(escape_cell(text)) == text


def test_an_apostrophe_that_belongs_to_a_name_stays():
    assert (
        escape_cell("'s-Hertogenbosch") == unescape_cell("'s-Hertogenbosch") == "'s-Hertogenbosch"
    )
