from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.sparse.csgraph import connected_components

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import EGO_SPLITTING_TABLE_2, dblp_truth, lfr
from neo_opt.baselines.ego_splitting import partitioners
from neo_opt.graph import triangles
from neo_opt.graph.rows import Rows
from tests.baselines.strategies import SEEDS, as_sets, random_graph


def figure_1():
    return nx.Graph(edge for group in ("abc", "cdef", "fgh") for edge in combinations(group, 2))


@pytest.mark.parametrize("partitioner", ["components", "potts"])
def test_figure_1(partitioner):
    split = neo.personas(figure_1(), partitioner, partitioner)
    assert split.cover.clusters() == [list("abc"), list("cdef"), list("fgh")]
    assert "".join(node for node, _ in split.graph.labels) == "abccdeffgh"
    assert split.cluster.tolist() == [0, 0, 0, 1, 1, 1, 1, 2, 2, 2]
    assert split.graph.n_edges == 12
    assert as_sets(split.edge_cover) == {
        frozenset(combinations(group, 2)) for group in ("abc", "cdef", "fgh")
    }
    assert split.cover == neo.ego_split(figure_1(), partitioner, partitioner)


@given(SEEDS)
def test_components_follow_the_five_steps_of_the_paper(seed):
    graph = random_graph(seed)
    persona = {
        (u, v): (u, min(part))
        for u in graph
        for part in nx.connected_components(graph.subgraph(graph[u]))
        for v in part
    }
    expected = nx.Graph((persona[u, v], persona[v, u]) for u, v in graph.edges)
    clusters = [sorted({u for u, _ in part}) for part in nx.connected_components(expected)]
    split = neo.personas(graph, "components", "components", min_size=1)
    assert (split.graph.n_nodes, split.graph.n_edges) == (len(expected), graph.size())
    assert sorted(split.cover.clusters()) == sorted(clusters)
    assert split.edge_cover.counts.tolist() == [1] * graph.size()


@given(SEEDS)
def test_potts_never_ends_worse_than_it_starts_and_keeps_components_apart(seed):
    adjacency, penalty = neo.Graph.of(random_graph(seed)).adjacency, [0, 0.1, 1][seed % 3]
    n, A = adjacency.shape[0], adjacency.toarray()

    def reward(sweeps):
        part = neo.Potts(penalty, sweeps).parts(Rows.of(adjacency), np.array([0, n]), seed)
        together = (part[:, None] == part) & ~np.eye(n, dtype=bool)
        component = connected_components(adjacency)[1]
        assert (component[:, None] == component)[together].all()
        return (A - penalty * (1 - A))[together].sum()

    assert 0 < reward(1) <= reward(2) + 1e-9 <= reward(20) + 2e-9


def test_a_higher_penalty_gives_smaller_parts():
    graph = data.graph("lesmis")
    loose, tight = (neo.ego_split(graph, neo.Potts(p), neo.Potts(p), min_size=1) for p in (0, 3))
    assert tight.sizes.max() < loose.sizes.max()


@pytest.mark.parametrize(
    "function",
    [
        lambda matrix: connected_components(matrix)[1],
        lambda matrix: nx.connected_components(nx.from_scipy_sparse_array(matrix)),
    ],
)
def test_any_function_can_partition(function):
    graph = data.graph("lesmis")
    expected = neo.ego_split(graph, "components", "components")
    assert neo.ego_split(graph, function, function) == expected


def test_the_neighbour_cap_drops_only_edges_of_hubs():
    graph = nx.wheel_graph(30)
    kept = {
        seed: set(neo.personas(graph, max_neighbours=7, seed=seed).edge_cover.labels)
        for seed in (0, 1)
    }
    assert kept[0] != kept[1]
    for edges in kept.values():
        assert sum(0 in edge for edge in edges) == 7
        assert len(edges) == 29 + 7
    assert neo.personas(graph, max_neighbours=None).graph.n_edges == 58


def test_small_clusters_are_dropped():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(5))
    assert neo.ego_split(graph).clusters() == [[4, 5, 6, 7, 8]]
    assert neo.ego_split(graph, min_size=4).k == 2
    assert neo.ego_split(graph, min_size=6).k == 0


@pytest.mark.parametrize("block", [4, 1000])
def test_spans_of_egos_do_not_change_the_answer(block, monkeypatch):
    monkeypatch.setattr(partitioners, "_NODES_A_BLOCK", block)
    graph = data.graph("lesmis")
    whole = neo.ego_split(graph)
    monkeypatch.setattr(triangles, "_READS_A_SPAN", 1)
    assert neo.ego_split(graph) == whole


@pytest.mark.parametrize(("family", "paper"), EGO_SPLITTING_TABLE_2.items())
def test_lfr_scores_reach_table_2(family, paper):
    pairs = [(neo.ego_split(graph), truth) for graph, truth in lfr(family)]
    assert (
        np.mean([neo.metrics.f_score(*pair, average="found") for pair in pairs]) >= paper[0] - 0.03
    )
    assert np.mean([neo.metrics.nmi(*pair) for pair in pairs]) >= paper[1] - 0.03


def test_dblp_reaches_table_3():
    cover = neo.ego_split(data.graph("dblp"))
    assert neo.metrics.f_score(cover, dblp_truth("top5000"), average="found") >= 0.16


def test_theorem_5_1_most_random_clusters_are_recovered_exactly():
    graph, truth = neo.datasets.overlapping_clusters(60_000, 4_000, 1 / 5_000, 0.9)
    with pytest.warns(neo.InputWarning, match="isolated"):
        found = as_sets(neo.ego_split(graph, "components", "components", min_size=1))
    assert len(found & as_sets(truth)) / len(found | as_sets(truth)) > 0.75


def test_the_random_model_draws_members_and_edges_at_their_rates():
    graph, truth = neo.datasets.overlapping_clusters(400, 30, 0.1, 0.3)
    shared = np.triu(truth.matrix.astype(int).dot(truth.matrix.T).toarray(), 1)
    edges = graph.adjacency.toarray()
    assert truth.matrix.nnz == pytest.approx(1200, rel=0.1)
    assert edges[shared == 1].mean() == pytest.approx(0.3, abs=0.015)
    assert edges[shared == 2].mean() == pytest.approx(0.51, abs=0.04)

    graph, truth = neo.datasets.overlapping_clusters(50, 12, 0.1, 1, seed=3)
    together = truth.matrix.dot(truth.matrix.T).toarray() & ~np.eye(50, dtype=bool)
    assert np.array_equal(graph.adjacency.toarray(), together)
    with pytest.raises(neo.InputError, match="no edge was drawn"):
        neo.datasets.overlapping_clusters(50, 2, 1e-30, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"local_partitioner": "louvain"}, "local_partitioner.*'potts', 'components'"),
        ({"global_partitioner": neo.Potts}, "global_partitioner"),
        ({"global_partitioner": lambda matrix: [0, 1]}, "each of the 10 rows"),
        ({"local_partitioner": lambda matrix: [{0}, {0, 1}]}, "hold each row once"),
        ({"max_neighbours": 0}, "max_neighbours"),
        ({"min_size": 0.5}, "min_size"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(neo.InputError, match=message):
        neo.ego_split(figure_1(), **arguments)
