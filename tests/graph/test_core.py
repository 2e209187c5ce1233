"""Every way of handing over a graph gives the same `Graph`, or a message that names the cause."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from neo_opt.graph.edges import Edges, as_edges

A = np.array([[0, 2, 0, 1], [2, 0, 3, 0], [0, 3, 0, 0], [1, 0, 0, 0]])
LISTED = [(0, 1, 2.0), (1, 2, 3.0), (0, 3, 1.0)]


def networkx(edges, kind=nx.Graph, weight="weight"):
    graph = kind()
    graph.add_nodes_from(range(4))
    graph.add_weighted_edges_from(edges, weight)
    return graph


def untidy():
    """Unsorted 64-bit indices and an explicit zero, all read-only."""
    parts = [[1.0, 0, 2, 3, 2, 3, 1], [3, 2, 1, 2, 0, 1, 0], [0, 3, 5, 6, 7]]
    matrix = sparse.csr_array(tuple(map(np.array, parts)))
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    return matrix


BACKWARDS = [(v, u, w) for u, v, w in LISTED]
FORMS = {
    "array": lambda: A,
    "lists": A.tolist,
    "float32": lambda: A.astype(np.float32),
    "untidy": untidy,
    "csc matrix": lambda: sparse.csc_matrix(A),
    "lil": lambda: sparse.lil_array(A),
    "dok": lambda: sparse.dok_array(A),
    "dia": lambda: sparse.dia_array(A),
    "frame with shuffled columns": lambda: pd.DataFrame(A)[[2, 0, 3, 1]],
    "networkx": lambda: networkx(LISTED),
    "GML's value": lambda: networkx(LISTED, weight="value"),
    "weights as text": lambda: networkx([(u, v, str(w)) for u, v, w in LISTED]),
    "both directions": lambda: networkx(LISTED + BACKWARDS, nx.DiGraph),
    "repeated": lambda: networkx(LISTED * 2 + BACKWARDS, nx.MultiGraph),
    "igraph": lambda: pytest.importorskip("igraph").Graph.from_networkx(networkx(LISTED)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(form):
    graph = neo.Graph.of(FORMS[form]())
    np.testing.assert_array_equal(graph.adjacency.toarray(), A)
    assert graph.adjacency.dtype == np.float64
    assert graph.adjacency.has_canonical_format
    assert (list(graph.labels), graph.degrees.tolist()) == ([0, 1, 2, 3], [3, 5, 3, 1])
    assert repr(graph) == "Graph(4 nodes, 3 weighted edges)"
    assert neo.Graph.of(graph) is graph


def test_booleans_and_missing_weights_count_1():
    for given_graph in (A > 0, sparse.csr_array(A > 0), nx.Graph([(0, 1), (1, 2), (0, 3)])):
        np.testing.assert_array_equal(neo.Graph.of(given_graph).adjacency.toarray(), A > 0)
    np.testing.assert_array_equal(neo.Graph.of(A).unweighted().adjacency.toarray(), A > 0)


def test_the_callers_matrix_is_not_shared():
    matrix = sparse.csr_array(A.astype(float))
    assert not np.shares_memory(neo.Graph.of(matrix).adjacency.data, matrix.data)


def test_labels_are_kept_as_they_are():
    labels = [7, 1, 2**70, "007", "NA", "São Paulo", (1, "a"), frozenset([3])]
    assert list(neo.Graph.of(nx.path_graph(labels)).labels) == labels


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (A + np.diag([1, 0, 5, 0]), "dropped 2 self-loop"),
        (np.triu(A), "symmetrised"),
        (np.triu(A) + np.tril(A) / 2, "symmetrised"),
        (networkx(LISTED, nx.DiGraph), "symmetrised"),
        (networkx([*LISTED, (1, 0, 0.5)], nx.MultiGraph), r"conflicting weights, first \(0, 1\)"),
        (networkx([*LISTED, *BACKWARDS, (1, 0, 0.5)], nx.MultiDiGraph), "conflicting weights"),
    ],
)
def test_a_change_to_the_graph_is_warned_of_once_at_the_callers_line(graph, message):
    with pytest.warns(neo.InputWarning, match=message) as caught:
        np.testing.assert_array_equal(neo.Graph.of(graph).adjacency.toarray(), A)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (networkx([*LISTED, (2, 3, -1)]), r"edge \(2, 3\) has weight -1"),
        (networkx([(2, 3, np.inf)]), r"edge \(2, 3\) has weight inf"),
        (np.where(A == 3, np.nan, A), r"edge \(1, 2\) has weight nan"),
        (networkx([(0, 1, "heavy")]), "weight 'heavy', not a number"),
        (nx.empty_graph(3), "no edges"),
        (nx.Graph(), "no edges"),
        (np.eye(3), "no edges but self-loops"),
        (np.ones((3, 2)), "must be square"),
        (np.ones(3), "must be square"),
        (A * 1j, "real"),
        (pd.DataFrame({"source": ["a"], "target": ["b"]}), "must hold numbers"),
        ("dolphins.gml", "read_graph"),
    ],
)
def test_bad_graphs_are_named(graph, message):
    with pytest.raises(neo.InputError, match=message):
        neo.Graph.of(graph)


def test_components_and_subgraphs_keep_labels():
    graph = neo.Graph.of(nx.Graph({"a": "b", "c": "de", "f": ""}))
    assert graph.labels == tuple("acfbde")
    assert graph.components().tolist() == [0, 1, 2, 0, 1, 1]
    assert graph.largest_component().labels == tuple("cde")
    part = graph.subgraph(np.array([5, 0, 1]))
    assert (part.labels, part.degrees.tolist()) == (tuple("eac"), [1, 0, 1])


@pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")
@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1), st.booleans())
def test_each_pair_keeps_its_largest_weight(listed, directed):
    expected = np.zeros((5, 5))
    for u, v, weight in listed:
        expected[u, v] = max(expected[u, v], weight)
    source, target, weight = np.array(listed).T
    edges = as_edges(Edges(source, target, weight.astype(float), range(5), directed))
    np.testing.assert_array_equal(edges.adjacency(symmetric=False).toarray(), expected)
    symmetric = edges.adjacency(symmetric=True)
    np.testing.assert_array_equal(symmetric.toarray(), np.maximum(expected, expected.T))
    assert symmetric.data.all()


def test_repeated_entries_of_a_sparse_matrix_are_summed_as_in_scipy():
    rows, columns = np.tile(A.nonzero(), 2)
    halves = sparse.coo_array((A[rows, columns] / 2, (rows, columns)))
    np.testing.assert_array_equal(neo.Graph.of(halves).adjacency.toarray(), A)
    assert halves.nnz == 12


def test_the_sides_of_a_frame_are_matched_by_spelling():
    frame = pd.DataFrame(A, [10, 20, 30, 40], ["10", "20", "30", "40"]).iloc[:, [2, 0, 3, 1]]
    for named in (frame, frame.add_prefix("X"), frame.add_suffix(".0")):
        np.testing.assert_array_equal(neo.Graph.of(named).adjacency.toarray(), A)
    with pytest.raises(neo.InputError, match="share some names"):
        neo.Graph.of(frame.rename(columns={"40": "50"}))
