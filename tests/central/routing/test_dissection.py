"""The order of the hierarchy: a permutation for any graph, with small separators on top."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fingerpost_central.routing.dissection import dissect


def graph_of(size, edges):
    joined = np.zeros((size, size))
    for one, other in edges:
        joined[one, other] = joined[other, one] = one != other
    return csr_array(joined)


def clique(vertices):
    return list(itertools.combinations(vertices, 2))


GRAPHS = {
    "nothing": (0, []),
    "one vertex": (1, []),
    "one edge": (2, [(0, 1)]),
    "no edges": (50, []),
    "a star": (50, [(0, leaf) for leaf in range(1, 50)]),
    "a clique": (200, clique(range(200))),
    "islands": (30, [*clique(range(0, 20, 2)), *clique(range(1, 20, 2)), (25, 26)]),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_order_is_a_permutation(name):
    size, edges = GRAPHS[name]
    assert sorted(dissect(graph_of(size, edges))) == list(range(size))


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24)), max_size=100))
def test_the_order_of_any_graph_is_a_permutation(edges):
    assert sorted(dissect(graph_of(25, edges))) == list(range(25))


def test_the_only_bridge_between_two_towns_ranks_highest():
    edges = [*clique(range(10)), *clique(range(11, 21)), *((10, other) for other in range(21))]
    assert dissect(graph_of(21, edges))[-1] == 10


def test_the_highest_ranks_cut_a_grid_in_two():
    side = 20
    at = np.random.default_rng(0).permutation(side**2).reshape(side, side)
    edges = [pair for line in (*at, *at.T) for pair in itertools.pairwise(line)]
    graph = graph_of(side**2, edges)
    rest = dissect(graph)[:-side]
    _, piece = connected_components(graph[rest][:, rest])
    assert np.bincount(piece).max() <= 0.6 * side**2
