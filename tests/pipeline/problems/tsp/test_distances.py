import numpy as np
import pandas as pd
import pytest

from pipeline.problems import load_tsp
from pipeline.problems._tsp.files import read_instance

DISTANCES = [[0, 5, 3, 7], [5, 0, 4, 8.5], [3, 4, 0, 6], [7, 8.5, 6, 0]]
FRAME = pd.DataFrame(DISTANCES, index=list("ABCD"), columns=list("ABCD"))
WHOLE = ",A,B,C,D / A,0,5,3,7 / B,5,0,4,8.5 / C,3,4,0,6 / D,7,8.5,6,0"


@pytest.fixture
def read(save):
    return lambda content: read_instance(save(content.replace(" / ", "\n")))


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        "Distances between x and y /  / from/to" + WHOLE.replace(",0", ",9999"),
        WHOLE.replace(",", ";").replace(".", ",").replace(";0", ";-"),
        WHOLE.replace(",0", ","),
        WHOLE.removeprefix(","),
        ",A,B,C,D / d,7,8.5,6,0 / b,5,0,4,8.5 / a,0,5,3,7 / c,3,4,0,6",
        ",A,B,C,D / A,0 / B,5,0 / C,3,4,0 / D,7,8.5,6,0",
        ",A,B,C,D / A,,,, / B,5,,, / C,3,4,, / D,7,8.5,6,",
        ",A,B,C,D / A,0,5,3,7 / B,,0,4,8.5 / C,,,0,6 / D,,,,0",
        ",A,B,C,D / A,0,5,3,7 / B,0,4,8.5 / C,0,6 / D,0",
        ",A,B,C,D / A,5,3,7 / B,4,8.5 / C,6",
        ",A,B,C / B,5 / C,3,4 / D,7,8.5,6",
        ",B,C,D / A,5,3,7 / B,,4,8.5 / C,,,6",
        FRAME.to_csv(),
        FRAME.to_csv(index=False),
        FRAME.to_string(),
        (FRAME * np.tri(4)).to_csv(),
        FRAME.where(np.tri(4) == 0).to_csv(na_rep="NA"),
    ],
    ids=range(18),
)
def test_a_table_is_read_whole_or_triangular(read, content):
    instance = read(content)
    assert (instance.table.tolist(), instance.names) == (DISTANCES, list("ABCD"))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (pd.DataFrame(DISTANCES).to_csv(), list("0123")),
        (pd.DataFrame(DISTANCES).to_csv(index=False), list("0123")),
        (FRAME.to_csv(index=False, header=False), None),
        (WHOLE.translate(str.maketrans("ABCD", "WXYZ")), list("WXYZ")),
        (WHOLE.replace("D", "A"), list("ABCA")),
        (WHOLE.replace("/ D", "/ e\u0301").replace("D", "é"), list("ABCé")),
        ("East,North,C,D / " + FRAME.to_csv(index=False, header=False), ["East", "North", *"CD"]),
    ],
    ids=range(7),
)
def test_names_may_be_numbers_or_axes_or_repeated_or_absent(read, content, names):
    instance = read(content)
    assert (instance.table.tolist(), instance.names) == (DISTANCES, names)


def test_a_tour_is_as_long_as_the_table_says(save):
    assert load_tsp(save(",A,B,C\nA,0,5,3\nB,5,0,4\nC,3,4,0")).fitness([0, 1, 2]) == 12


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WHOLE.replace("C,3,4", "C,3,9"), "asymmetric: 'B' to 'C' is 4, and back is 9"),
        (",A,B / A,,5 / B,6,", "asymmetric: 'A' to 'B' is 5, and back is 6"),
        (WHOLE.replace("8.5", ""), "no distance between 'B' and 'D'"),
        (WHOLE.split(" / C")[0], "line 1: 'C' has a column but no row"),
        (",A,B,load / A,0,5,20 / B,5,0,30", "line 1: 'load' has a column but no row"),
        (WHOLE + " / load,2,3,1,1", "line 6: no column is headed 'load'"),
        (WHOLE.replace("8.5", "-1"), "from 'B' to 'D' is -1"),
        (WHOLE.replace("8.5", "far"), "line 3: the distance to D 'far' is not a number"),
        (WHOLE.replace("8.5", "8,5"), "line 3: there are 5 distances under 4 names"),
        (WHOLE.replace("/ D", "/ Dee"), "line 5: no column is headed 'Dee'"),
        (WHOLE.replace("/ D", "/ C"), "line 5: the name 'c' stands twice"),
        (WHOLE + " / Total,15,17.5,13,21.5", "line 6: no column is headed 'Total'"),
        (WHOLE.replace("D", "Total"), "line 1: 'Total' looks like a summary"),
        ("0,1,2 / 1,0,5 / 2,5,0", "line 1: this may be distances or the numbers of the places"),
        ("name,a,b / Depot,0,0 / Depot,3,4 / Mill,1,1", "line 1: no header"),
    ],
)
def test_a_table_that_is_not_one_of_symmetric_distances_is_refused(read, content, message):
    with pytest.raises(ValueError, match=f"places.csv: .*{message}"):
        read(content)
