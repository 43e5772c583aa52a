"""The kernels against naive versions, on distances with and without ties."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators._tours.assembly import absorb, assemble
from operators._tours.cycles import new_bench
from operators._tours.local_search import polish
from pipeline.problems import tsp_from_coordinates, tsp_from_matrix

seeds, PLENTY = st.integers(0, 2**32), 10**9


def edges(tour):
    return {frozenset(pair) for pair in pairwise([*tour, tour[0]])}


def length(matrix, tour):
    return sum(matrix[a, b] for a, b in pairwise([*tour, tour[0]]))


def instance(seed, size, count):
    rng = np.random.default_rng(seed)
    matrix = np.triu(rng.integers(rng.choice([2, 10, 1000]), size=(size, size)), 1)
    matrix += matrix.T
    tours = np.array([rng.permutation(size) for _ in range(count)], dtype=np.int32)
    return matrix, tsp_from_matrix(matrix).space.geometry, tours, rng


@given(seeds, st.integers(4, 60), st.sampled_from([0, 300, PLENTY]), st.booleans())
def test_polishing_gives_a_tour_that_is_no_longer(seed, size, effort, kicked):
    matrix, geometry, tours, rng = instance(seed, size, 4)
    for _ in range(3):
        polished = polish(*geometry, tours, tours if kicked else tours[:0], 10, effort, rng)
        for before, after in zip(tours, polished, strict=True):
            assert sorted(after) == list(range(size))
            assert length(matrix, after) <= length(matrix, before)
        tours = polished


@given(seeds, st.integers(4, 17))
def test_a_tour_that_polishing_leaves_alone_has_no_gainful_2_opt_move(seed, size):
    matrix, geometry, tours, rng = instance(seed, size, 1)
    while not np.array_equal(
        polished := polish(*geometry, tours, tours[:0], 0, PLENTY, rng), tours
    ):
        tours = polished
    tour = tours[0].tolist()
    for start, end in combinations(range(size + 1), 2):
        turned = tour[:start] + tour[start:end][::-1] + tour[end:]
        assert length(matrix, turned) >= length(matrix, tour)


@given(seeds, st.integers(4, 80))
def test_an_assembled_child_is_its_father_or_shorter(seed, size):
    matrix, geometry, tours, rng = instance(seed, size, 6)
    rows, terms = np.arange(6), np.arange(16.0) * np.log(np.arange(16).clip(1))
    pairs = tours, rows, np.roll(rows, 1)
    children = assemble(*geometry, new_bench(size), *pairs, terms, 20, PLENTY, rng)
    for father, child in zip(tours, children, strict=True):
        assert sorted(child) == list(range(size))
        assert edges(child) == edges(father) or length(matrix, child) < length(matrix, father)


@given(seeds, st.integers(4, 80))
def test_each_cycle_that_the_father_takes_shortens_him(seed, size):
    matrix, geometry, tours, rng = instance(seed, size, 6)
    bench = new_bench(size)
    bench.order[:] = tours[0]
    taken = absorb(*geometry, bench, tours[1:], PLENTY, rng)
    assert sorted(bench.order) == list(range(size))
    assert length(matrix, bench.order) <= length(matrix, tours[0]) - taken


def test_the_father_takes_a_mothers_good_cycle_and_leaves_her_bad_one():
    angles = np.arange(12) * np.pi / 6
    space = tsp_from_coordinates(np.column_stack([np.cos(angles), np.sin(angles)])).space
    bench = new_bench(12)
    bench.order[:] = [0, 2, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11]
    mother = np.array([[0, 1, 2, 3, 4, 5, 6, 8, 7, 9, 10, 11]], dtype=np.int32)
    assert absorb(*space.geometry, bench, mother, PLENTY, np.random.default_rng(1)) == 1
    assert edges(bench.order) == edges(range(12))


@given(seeds, st.integers(3, 30))
def test_tours_differ_by_their_edges_alone(seed, size):
    matrix, _, tours, _ = instance(seed, size, 2)
    space, first, second = tsp_from_matrix(matrix).space, tours[:1], tours[1:]
    foreign = len(edges(first[0]) - edges(second[0]))
    assert space.distance(first, second) == pytest.approx(foreign / size)
    (standard,), (turned,) = space.decode(first), space.decode(np.roll(first, seed)[:, ::-1])
    assert standard.tolist() == turned.tolist()
    assert standard[0] == 0
    assert edges(standard) == edges(first[0])


def test_walks_through_many_cities_stay_near_when_no_neighbour_is_left():
    problem = tsp_from_coordinates(np.random.default_rng(1).random((20_000, 2)))
    (tour,) = problem.space.sample(1, np.random.default_rng(1))
    # The shortest tour through n random points of the unit square is about 0.7124 √n long.
    assert problem.fitness(tour) < 1.5 * 0.7124 * np.sqrt(20_000)
