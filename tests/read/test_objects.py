"""Graphs, matrices and data frames keep their labels and are never changed."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from spillover import SpilloverError, load

WEIGHTS = [[1, 2, 0], [0, 0, 3], [0, 0, 0]]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs(kind):
    graph = kind()
    graph.add_nodes_from([(0, 1), 7, "7", "alone"])
    graph.add_weighted_edges_from([(7, (0, 1), 2), ((0, 1), 7, 3), (7, 7, 4)])
    graph.add_edge("7", 7)
    network = load(graph)
    assert network.labels == tuple(graph)
    assert np.array_equal(network.influence.toarray() + np.diag(network.own), nx.to_numpy_array(graph))
    assert load(graph, directed=True).directed == graph.is_directed()


def test_a_graphs_weight_is_chosen_by_attribute():
    graph = nx.Graph([(1, 2, {"weight": 5, "calls": 7})])
    assert [load(graph, **how).total_weight for how in ({}, {"weight": "calls"}, {"unweighted": True})] == [
        5,
        7,
        1,
    ]
    with pytest.raises(SpilloverError, match="no edge attribute 'cals'"):
        load(graph, weight="cals")


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_matrices(kind, weights_of):
    assert weights_of(load(kind(WEIGHTS))) == {(0, 0): 1, (0, 1): 2, (1, 2): 3}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(1, 2, 0.5), (2, 3, 4), (3, 1, 1)], {(1, 2): 0.5, (2, 3): 4, (3, 1): 1}),
        ([(1, 2), (2, 3)], {(1, 2): 1, (2, 3): 1}),
        ((("a", "b"), ("b", "c", {"weight": 2})), {("a", "b"): 1, ("b", "c"): 2}),
        (((0, 8), (3, 0)), {(0, 1): 8, (1, 0): 3}),
    ],
)
def test_a_list_of_tuples_is_a_list_of_links(rows, expected, weights_of):
    assert weights_of(load(rows, directed=True)) == expected


def test_a_small_square_says_how_it_was_read():
    assert "Each tuple was read as a link" in repr(load([(1, 2, 5), (2, 3, 4), (3, 1, 1)]))
    assert "read as a square matrix" in repr(load([[1, 2, 5], [2, 3, 4], [3, 1, 1]]))


def test_the_callers_arrays_stay_as_they_were():
    matrix = sparse.csr_array(np.array([[0, -1.0], [2, 0]]))
    load(matrix, drop_negative=True, link_value=3)
    assert matrix.data.tolist() == [-1, 2] and matrix.data.flags.writeable


@pytest.mark.usefixtures("either_size")
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("names", [[5, 1, 9], ["x", " y", "007"], [(0, 0), (0, 1), (1, 1)]])
def test_frames(kind, names, weights_of):
    network = load(kind({"Weight": [2, 3], "to": names[1:], "from": names[:2]}), directed=True)
    assert weights_of(network) == {(names[0], names[1]): 2, (names[1], names[2]): 3}
    assert list(map(type, network.labels)) == list(map(type, names))


def test_frames_without_column_names(weights_of):
    frame = pd.DataFrame([(1, 2, 0.5), (2, 3, 4.0), (3, 4, 1.0)])
    assert weights_of(load(frame, directed=True)) == {(1, 2): 0.5, (2, 3): 4, (3, 4): 1}


def test_frames_that_are_matrices(weights_of):
    frame = pd.DataFrame(WEIGHTS, index=[7, 8, 9], columns=[7, 8, 9])
    assert weights_of(load(frame[[9, 7, 8]])) == {(7, 7): 1, (7, 8): 2, (8, 9): 3}
    frame = pl.DataFrame({"name": ["a", "b"], "a": [0, 1], "b": [2, 0]})
    assert weights_of(load(frame)) == {("a", "b"): 2, ("b", "a"): 1}


def test_options_apply_to_a_network(weights_of):
    network = load(WEIGHTS)
    assert load(network) is network
    changed = load(network, reverse=True, link_value=2, own_value={2: 5})
    assert weights_of(changed) == {(0, 0): 1, (1, 0): 4, (2, 1): 6, (2, 2): 5}
    with pytest.raises(SpilloverError, match="`weight`"):
        load(network, weight="calls")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[0, 1, 2], [1, 0, 2]], "square"),
        (np.array([["a", "b"], ["b", "c"]]), "real numbers.*tuples"),
        ([("a", None)], "None or NaN"),
        ([("a", "b", "much")], "not a number"),
        ([[0, 1], [1]], "one length"),
        ([[0, np.nan], [1, 0]], "from 0 to 1.*not a number"),
        (nx.Graph(), "no buyers"),
        (nx.Graph([(1, 2, {"weight": -1})]), r"edge \(1, 2\).*negative"),
        (nx.Graph([(1, 2, {"weight": None})]), "not a number"),
        (pd.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "row 1.*no name"),
        (pl.DataFrame({"source": [1.0, np.nan], "target": [2.0, 3.0]}), "row 1.*no name"),
        (pd.DataFrame({"source": [[1]], "target": [[2]]}), "label"),
        (pd.DataFrame(), "column"),
        (None, "NoneType"),
    ],
)
def test_faults_are_named(data, message):
    with pytest.raises(SpilloverError, match=message):
        load(data)
