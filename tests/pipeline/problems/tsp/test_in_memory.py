import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pipeline.problems import load_tsp, tsp_from_coordinates, tsp_from_matrix
from pipeline.problems._tsp.neighbours import nearest_neighbours

TRIANGLE = [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("tour", [[0, 1, 2], (2, 1, 0), range(3), np.uint8([1, 0, 2]), [0.0, 1, 2]])
def test_coordinates_give_unrounded_lengths(tour):
    problem = tsp_from_coordinates(TRIANGLE)
    assert problem.fitness(tour) == pytest.approx(2 + math.sqrt(2))
    assert not problem.maximize


@pytest.mark.parametrize(
    "tour", [[1, 2, 3], [0, 1], [0, 1, 1], [0, 1, 2, 0], [-1, 0, 1], [0, 1, 2.5], "012"]
)
def test_what_is_not_a_tour_has_no_length(tour):
    with pytest.raises(ValueError, match="cities 0 to 2 once"):
        tsp_from_coordinates(TRIANGLE).fitness(tour)


def test_a_great_circle_crosses_the_date_line():
    problem = tsp_from_coordinates([[0, 179.5], [0, -179.5]], metric="great_circle")
    assert problem.fitness([0, 1]) == pytest.approx(2 * 111.195, abs=0.001)


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": [60, 60], "lon": [0, 180]},
        {"lon": [0, 180], "lat": [60, 60]},
        {"stop_lng": [0, 180], "other": [60, 60]},
        {"lon_rad": [0, math.pi], "lat_rad": [math.pi / 3] * 2},
        {0: [60, 60], 1: [0, 180]},
    ],
)
def test_the_headings_of_a_frame_say_which_angle_is_which(columns):
    problem = tsp_from_coordinates(pd.DataFrame(columns), metric="great_circle")
    assert problem.fitness([0, 1]) == pytest.approx(2 * 60 * 111.195, abs=0.1)


@pytest.mark.filterwarnings("error")
def test_a_frame_whose_headings_do_not_fit_the_metric_gets_a_warning():
    frame = pd.DataFrame({"lon": [0, 3], "lat": [0, 4]})
    assert tsp_from_coordinates(frame, metric="euclidean").fitness([0, 1]) == 10
    with pytest.warns(UserWarning, match="metric='great_circle'"):
        assert tsp_from_coordinates(frame).fitness([0, 1]) == 10
    with pytest.warns(UserWarning, match="'x' is taken as the latitude"):
        tsp_from_coordinates(frame.set_axis(["x", "y"], axis=1), metric="great_circle")
    with pytest.raises(ValueError, match="a latitude and a longitude"):
        tsp_from_coordinates(frame.set_axis(["lat1", "lat2"], axis=1), metric="great_circle")


def test_the_problem_and_the_callers_arrays_do_not_change_each_other():
    matrix, points = np.full((3, 3), 5.0), np.array([[0.0, 0, 0], [2, 3, 6]])
    problems = tsp_from_matrix(matrix), tsp_from_coordinates(points)
    assert (matrix == 5).all()
    matrix[:] = points[:] = 0
    assert (problems[0].fitness([0, 1, 2]), problems[1].fitness([0, 1])) == (15, 14)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tsp_from_coordinates([1, 2]), r"shape \(2,\)"),
        (lambda: tsp_from_coordinates([[1, 2], [3]]), "of one length"),
        (lambda: tsp_from_coordinates(np.array([[1j, 2]])), "complex"),
        (lambda: tsp_from_coordinates(np.empty((0, 2))), "no cities"),
        (lambda: tsp_from_coordinates(np.zeros((100_001, 2))), "limit of 100,000"),
        (lambda: tsp_from_coordinates([[0, 0], [math.nan, 1]]), r"coordinates\[1\]"),
        (lambda: tsp_from_coordinates([[91, 0]], metric="great_circle"), "latitude within"),
        (lambda: tsp_from_coordinates(TRIANGLE, metric="taxi"), "'taxi'"),
        (lambda: tsp_from_matrix(TRIANGLE), "square"),
        (lambda: tsp_from_matrix([[0, 1], [2, 0]]), "asymmetric"),
        (lambda: tsp_from_matrix([[0, math.inf], [math.inf, 0]]), "city 0 to city 1 is inf"),
    ],
)
def test_bad_data_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_load_tsp_points_data_in_memory_to_the_other_functions():
    with pytest.raises(TypeError, match="tsp_from_coordinates"):
        load_tsp(TRIANGLE)


@pytest.mark.parametrize("metric", ["euclidean", "matrix"])
def test_neighbours_are_the_nearest_others_also_where_cities_coincide(metric):
    points = np.random.default_rng(1).integers(3, size=(60, 3)).astype(float)
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    found = nearest_neighbours(metric, matrix if metric == "matrix" else points)
    for city, row in enumerate(found):
        assert city not in row
        assert matrix[city, row].tolist() == sorted(np.delete(matrix[city], city))[:16]


def test_without_the_extra_only_tours_are_missing():
    code = (
        "import sys; sys.modules['numba'] = sys.modules['scipy'] = None\n"
        "from pipeline.problems import *\n"
        "paper_problem(); print('imported'); tsp_from_matrix([[0]])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "pip install 'assisted-ga[tsp]'" in done.stderr
