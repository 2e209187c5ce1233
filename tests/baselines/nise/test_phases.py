"""Each phase of NISE against a plain reading of Whang, Gleich and Dhillon (2016)."""

from collections import deque

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import neo_opt as neo
from neo_opt.baselines.nise import seeding
from neo_opt.baselines.nise.expansion import Expansion
from neo_opt.baselines.nise.phases import propagate
from neo_opt.graph.bridges import Core
from neo_opt.graph.rows import Rows
from tests.baselines.strategies import SEEDS, whiskered_graph


def conductance(graph, nodes):
    return nx.conductance(graph, nodes, weight="weight")


def ncut(graph, nodes):
    return nx.cut_size(graph, nodes, weight="weight") / nx.volume(graph, nodes, "weight")


def best_prefix(graph, scores, ranking):
    degrees = graph.degree(weight="weight")
    order = sorted(scores, key=lambda v: -scores[v] / (degrees[v] if ranking == "fppr" else 1))
    return min(
        conductance(graph, order[:size]) for size in range(1, min(len(order) + 1, len(graph)))
    )


def uneven(seed):
    """A graph with no ties, and a mean weight of 1."""
    graph = whiskered_graph(seed)
    weights = np.random.default_rng(seed).uniform(1, 3, graph.size())
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, weights / weights.mean(), strict=True)), "weight"
    )
    return graph


@given(SEEDS)
def test_spread_hubs_follow_algorithm_2(seed):
    graph, k = whiskered_graph(seed, weighted=seed % 2), 1 + seed % 7
    degrees, unmarked, expected = dict(graph.degree(weight="weight")), set(graph), []
    while len(expected) < k and unmarked:
        most = max(degrees[v] for v in unmarked)
        for v in sorted(v for v in unmarked if degrees[v] == most):
            if v in unmarked:
                expected.append(v)
                unmarked -= {v, *graph[v]}
    assert seeding.spread_hubs(neo.Graph.of(graph).adjacency, k, None).tolist() == expected


@given(SEEDS)
def test_centres_are_nearest_to_the_centroid_in_the_kernel(seed):
    adjacency = neo.Graph.of(uneven(seed)).adjacency
    A, part = adjacency.toarray(), np.arange(adjacency.shape[0]) % 3
    w = A.sum(axis=1)
    K, expected = np.diag(1 / w) + A / np.outer(w, w), []
    for inside in (part == number for number in range(3)):
        mean = w * inside / w[inside].sum()
        expected.append(np.where(inside, np.diag(K) - 2 * K @ mean, np.inf).argmin())
    assert seeding.centres(adjacency, part).tolist() == sorted(expected)


@given(SEEDS)
def test_locally_minimal_neighbourhoods_beat_their_neighbours(seed):
    graph = whiskered_graph(seed, weighted=seed % 2)
    score = {
        v: conductance(graph, {v, *graph[v]}) if len(graph[v]) < len(graph) - 1 else 1
        for v in graph
    }
    expected = [v for v in graph if all(score[v] <= score[w] for w in graph[v])]
    found = seeding.locally_minimal(neo.Graph.of(graph).adjacency, len(graph), None)
    assert found.tolist() == sorted(expected, key=score.get)


@pytest.mark.parametrize("ranking", ["fppr", "ppr"])
@given(SEEDS)
def test_a_fine_expansion_sweeps_the_exact_personalised_pagerank(ranking, seed):
    graph, inflate = uneven(seed), seed % 2 == 0
    restart = dict.fromkeys([0, *graph[0]] if inflate else [0], 1)
    scores = nx.pagerank(graph, 0.9, restart, tol=1e-15, max_iter=1000)
    found = neo.grow_community(
        graph, [0], ranking=ranking, inflate=inflate, damping=0.9, accuracies=1e-15
    )
    assert conductance(graph, found.clusters()[0]) == pytest.approx(
        best_prefix(graph, scores, ranking)
    )


@given(SEEDS)
def test_coarse_expansions_push_first_in_first_out(seed):
    graph, epsilon = uneven(seed), [0.003, 0.01, 0.03][seed % 3]
    degrees, scores = graph.degree(weight="weight"), {}
    residual, queue = dict.fromkeys(graph, 0.0) | {0: 1.0}, deque([0])
    while queue:
        v = queue.popleft()
        moved, residual[v] = residual[v] - epsilon * degrees[v] / 2, epsilon * degrees[v] / 2
        scores[v] = scores.get(v, 0) + 0.01 * moved
        for w in sorted(graph[v]):
            residual[w] += 0.99 * moved * graph[v][w]["weight"] / degrees[v]
            if residual[w] > epsilon * degrees[w] and w not in queue:
                queue.append(w)
    expansion = Expansion.of("fppr", False, 0.99, epsilon)
    (found,) = expansion.grow(neo.Graph.of(graph).adjacency, [np.array([0])])
    assert found.conductance == pytest.approx(best_prefix(graph, scores, "fppr"))
    assert found.conductance == pytest.approx(conductance(graph, found.nodes.tolist()))


def test_accuracies_follow_the_authors_schedule():
    # Five restart nodes of degree 4 aim at 5m + 4 edges, and the graph has 60.
    rows = Rows.of(neo.Graph.of(nx.circulant_graph(30, [1, 2])).adjacency)
    expansion = Expansion.of("fppr", True, 0.99, None)
    restart = expansion.restart_set(rows, np.array([0]))
    assert restart.tolist() == [0, 1, 2, 28, 29]
    assert 1 / expansion.schedule(rows, restart) == pytest.approx([140, 190, 240, 290, 540])


@given(SEEDS)
def test_theorems_1_and_2_whiskers_lower_the_cut_by_their_bridges(seed):
    graph = whiskered_graph(seed, weighted=seed % 2)
    core, rng = Core.of(neo.Graph.of(graph).adjacency), np.random.default_rng(seed)
    members = np.sort(rng.permutation(len(core.nodes))[: rng.integers(len(core.nodes)) + 1])
    (grown,) = propagate(core, [members])
    before, after = set(core.nodes[members].tolist()), set(grown.tolist())
    whiskers = nx.connected_components(graph.subgraph(graph.nodes - set(core.nodes.tolist())))
    attached = set().union(*(w for w in whiskers if nx.node_boundary(graph, w) <= before))
    assert after == before | attached

    cut_before, cut_after = (nx.cut_size(graph, c, weight="weight") for c in (before, after))
    assert cut_after == cut_before - nx.cut_size(graph, attached, before, "weight")
    assert ncut(graph, after) <= ncut(graph, before)
