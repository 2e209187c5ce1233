import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import neo_opt as neo

U = np.array([[0, 1], [1, 0], [0, 0], [1, 1], [1, 0], [0, 1]])
ORDER = [1, 4, 3, 0, 5, 2]  # cluster 0 alone, both, cluster 1 alone, neither


def exact_relaxation(problem, members, **more):
    """The point of the relaxation that a clustering is."""
    w, f = problem.weights, members.sum(axis=1)
    Y = w[:, None] * members / np.sqrt(w @ members)
    return neo.Relaxation.of(
        problem, "alm", Y=Y, f=f, mu=0 * f, objective=0.0, infeasibility=0.0, **more
    )


@pytest.mark.parametrize("is_full", [False, True])
def test_a_clustering_shows_as_flat_blocks_in_order(ax, is_full):
    w = np.arange(1.0, 7)
    problem = neo.Problem.from_points(np.eye(6), 2, 0, 0.2, weights=w)
    blocks = U / (w @ U) @ U.T
    more = {"full_Z": blocks * np.outer(w, w)} if is_full else {}
    assert neo.plot.relaxation(exact_relaxation(problem, U, **more), U, ax=ax) is ax
    np.testing.assert_allclose(ax.images[0].get_array(), blocks[np.ix_(ORDER, ORDER)])


def test_by_default_a_relaxation_is_ordered_by_its_rounding(ax):
    graph = nx.Graph([(0, 2), (1, 3)])
    graph.add_node("isolated")
    with pytest.warns(neo.InputWarning, match="isolated"):
        problem = neo.Problem.from_graph(graph, 2)
    neo.plot.relaxation(exact_relaxation(problem, np.repeat(np.eye(2), 2, axis=0)), ax=ax)
    expected = np.pad(np.kron(np.eye(2), np.full((2, 2), 0.5)), (0, 1))
    np.testing.assert_allclose(ax.images[0].get_array(), expected)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_rows_and_columns_are_ordered_and_banded(ax, convert):
    X, V = np.arange(18.0).reshape(6, 3), np.array([[0, 1], [1, 0], [0, 1]])
    neo.plot.coclustering(convert(X), (U, V), ax=ax)
    matrix, left, top = (image.get_array() for image in ax.images)
    np.testing.assert_array_equal(matrix, X[np.ix_(ORDER, [1, 0, 2])])
    np.testing.assert_array_equal(left[..., 3], U[ORDER])
    np.testing.assert_array_equal(top[..., 3].T, V[[1, 0, 2]])
    assert sorted(text.get_text() for text in ax.get_yticklabels()) == ["0", "1", "none"]


def test_a_graph_shows_as_its_table(ax):
    table = neo.datasets.southern_women()
    both = neo.cocluster(table, 2, 2, restarts=1)
    expected = neo.plot.coclustering(table, both, ax=ax).images[0].get_array()
    neo.plot.coclustering(nx.davis_southern_women_graph(), both, ax=ax)
    np.testing.assert_array_equal(ax.images[3].get_array(), expected)


def test_a_huge_sparse_matrix_is_averaged_down(ax):
    n = 200_000
    halves = np.eye(2, dtype=bool)[np.arange(n) % 2]
    neo.plot.coclustering(sparse.eye_array(n), (halves, halves), ax=ax)
    np.testing.assert_allclose(ax.images[0].get_array(), np.eye(400) / 500)


def test_32_clusters_have_numbers_that_do_not_collide(ax):
    rng = np.random.default_rng(0)
    members = np.eye(32)[rng.integers(32, size=300)]
    neo.plot.coclustering(rng.normal(size=(300, 300)), (members, members), ax=ax)
    ax.figure.draw_without_rendering()
    for texts in (ax.get_xticklabels(), ax.get_yticklabels()):
        assert len(texts) >= 16
        boxes = [text.get_window_extent() for text in texts]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: neo.plot.relaxation(np.eye(6)), "what relax returns"),
        (lambda: neo.plot.coclustering(np.eye(6), U), "pair of covers"),
        (lambda: neo.plot.coclustering(np.eye(5), (U, U)), "6 rows on one side and 5"),
        (lambda: neo.plot.coclustering(nx.path_graph(3), (U, U)), "nodes of the graph"),
    ],
)
def test_bad_input_is_named(draw, message):
    with pytest.raises(neo.InputError, match=message):
        draw()
