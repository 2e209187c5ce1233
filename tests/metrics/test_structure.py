import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo_opt as neo
from benchmarks import data
from neo_opt import metrics

# Two triangles that share node 2.
BOW_TIE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)])


def random_case(seed):
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(14, 4, 0.4, seed=seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.1, 3) for edge in graph.edges}, "weight")
    return graph, [set(rng.choice(14, rng.integers(1, 14), replace=False)) for _ in range(4)]


@given(st.integers(0, 10**6).map(random_case))
def test_each_measure_agrees_with_networkx(case):
    graph, clusters = case
    cover = neo.Cover.from_clusters(clusters)
    expected = {
        metrics.cut: lambda c: nx.cut_size(graph, c, weight="weight"),
        metrics.conductance: lambda c: nx.conductance(graph, c, weight="weight"),
        metrics.normalized_cut: lambda c: (
            nx.cut_size(graph, c, weight="weight") / nx.volume(graph, c, weight="weight")
        ),
        metrics.average_association: lambda c: 2 * graph.subgraph(c).size("weight") / len(c),
        # A set and its complement have the same modularity.
        metrics.modularity: lambda c: nx.community.modularity(graph, [c, set(graph) - c]) / 2,
    }
    for measure, truth in expected.items():
        np.testing.assert_allclose(measure(graph, cover), list(map(truth, clusters)), atol=1e-12)


def test_the_total_normalized_cut_less_k_is_the_objective():
    problem = neo.Problem.from_graph(neo.datasets.les_miserables(weighted=True), 3, 0.2, 0.05)
    result = neo.iterate(problem)
    assert metrics.normalized_cut(problem.graph, result).sum() - 3 == pytest.approx(
        result.objective
    )


@pytest.mark.parametrize("scale", [1, 1e-6, 0.1, 1e6])
def test_clusters_of_nothing_and_of_everything(scale):
    graph = scale * nx.to_numpy_array(BOW_TIE)
    cover = np.column_stack([np.zeros(5), np.ones(5)])
    assert metrics.cut(graph, cover).tolist() == [0, 0]
    assert metrics.normalized_cut(graph, cover).tolist() == [1, 0]
    assert metrics.conductance(graph, cover).tolist() == [1, 1]
    assert metrics.modularity(graph, cover).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("metric", "coverage", "values", "auc"),
    [
        ("conductance", [0.4, 0.6], [1 / 2, 1], (2 / 2 + 1 + 2) / 5),
        ("modularity", [0.4, 0.6], [1 / 18, -1 / 36], (2 / 18 - 1 / 36) / 5),
        ("average_association", [0.4, 0.6], [1, 0], 2 / 5),
    ],
)
def test_curves_worked_by_hand(metric, coverage, values, auc):
    cover = neo.Cover.from_clusters([[4], [0, 1], [0], []])
    curve = metrics.curve(BOW_TIE, cover, metric)
    np.testing.assert_allclose([curve.coverage, curve.values], [coverage, values])
    assert curve.auc == metrics.auc(BOW_TIE, cover, metric) == pytest.approx(auc)
    assert (metrics.coverage(cover, BOW_TIE), metrics.coverage(cover)) == (0.6, 1)


@given(st.integers(0, 10**6).map(random_case))
def test_the_area_is_the_mean_over_nodes_of_their_best_cluster(case):
    graph, clusters = case
    scores = [(nx.conductance(graph, c, weight="weight"), c) for c in clusters]
    best = [min((score for score, c in scores if node in c), default=1) for node in graph]
    assert metrics.auc(graph, neo.Cover.from_clusters(clusters)) == pytest.approx(np.mean(best))


@pytest.mark.parametrize("k", [0, 2])
def test_a_cover_without_members_covers_nothing(k):
    assert metrics.auc(BOW_TIE, np.zeros((5, k))) == 1
    assert metrics.coverage(np.zeros((5, k))) == 0


def test_members_that_the_graph_lacks_are_left_out_with_a_warning():
    with pytest.warns(neo.InputWarning, match="1 member"):
        assert metrics.cut(BOW_TIE, neo.Cover.from_clusters([["stranger", 0, 1]])) == [2]


def test_a_bare_matrix_must_have_a_row_a_node():
    with pytest.raises(neo.InputError, match="4 rows on one side and 5"):
        metrics.cut(BOW_TIE, np.eye(4))


def test_many_clusters_need_no_dense_matrix():
    n = 200_000
    ring = neo.datasets.noisy_cycle(n, 0, neighbours=1)
    arcs = neo.Cover.from_clusters(np.arange(n).reshape(-1, 4).tolist(), ring.labels)
    assert metrics.auc(ring, arcs) == 0.25
    assert metrics.f_score(arcs, arcs) == 1
    assert metrics.nmi(arcs, arcs, form="lancichinetti") == pytest.approx(1)


@pytest.mark.parametrize(("name", "score"), [("yeast", 0.425), ("emotions", 0.472)])
def test_the_one_cluster_baseline(name, score):
    X, truth = data.table(name)
    found = metrics.f_score(np.ones((len(X), 1)), truth, keep_whole=True)
    assert found == pytest.approx(score, abs=5e-4)
