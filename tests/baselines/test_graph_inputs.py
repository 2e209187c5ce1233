"""What users hand to NISE, ego-splitting and ITEM, and what they do with the covers."""

from functools import partial

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from benchmarks.communities import lfr
from neo_opt._parallel import threads as _threads
from neo_opt.baselines.nise.seeding import STRATEGIES
from tests.baselines.strategies import SEEDS, random_graph

pytestmark = pytest.mark.filterwarnings("ignore:.*replaced by their complements")
NISE = {name: partial(neo.nise, k=2, seeding=name) for name in STRATEGIES}
METHODS = NISE | {"ego_split": neo.ego_split, "item": neo.item}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@each_method
def test_any_labels_and_any_kind_of_graph_give_the_same_clusters(method):
    graph = nx.Graph(nx.ring_of_cliques(4, 5))
    expected = method(graph).matrix.toarray()
    names = ["007", "NA", "São Paulo", (1, 2), 2**70, frozenset("a"), *range(40, 12, -2)]
    named = method(nx.relabel_nodes(graph, dict(zip(graph, names, strict=True))))
    assert list(named.labels) == names
    assert np.array_equal(named.matrix.toarray(), expected)

    matrix = nx.to_scipy_sparse_array(graph, dtype=bool)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    twice = nx.MultiGraph(graph)
    twice.add_edges_from(graph.edges)
    for form in (matrix, matrix.toarray() * 3, igraph.Graph.from_networkx(graph), twice):
        assert np.array_equal(method(form).matrix.toarray(), expected)


@each_method
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.balanced_tree(2, 4),
        nx.star_graph(9),
        nx.complete_graph(7),
        nx.cycle_graph(9),
    ],
    ids=["edge", "tree", "star", "clique", "cycle"],
)
def test_degenerate_graphs_have_a_cluster(method, graph):
    cover = method(graph)
    assert cover.k >= 1
    assert cover.sizes.min() >= 2


@each_method
@settings(max_examples=15)
@given(SEEDS)
def test_any_graph_gives_a_cover_and_is_left_alone(method, seed):
    graph = neo.Graph.of(nx.disjoint_union(random_graph(seed), random_graph(seed + 1)))
    before = graph.adjacency.copy()
    cover = method(graph, seed=seed)
    assert cover.labels == graph.labels
    assert cover.sizes.min() > 0
    assert cover == method(graph, seed=seed)
    assert np.array_equal(graph.adjacency.indices, before.indices)
    assert np.array_equal(graph.adjacency.data, before.data)


@each_method
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda graph: graph.add_nodes_from("ab") or graph, "2 isolated"),
        (lambda graph: graph.add_edge(1, 1) or graph, "1 self-loop"),
        (lambda graph: sparse.triu(nx.to_scipy_sparse_array(graph)), "symmetrised"),
    ],
)
def test_a_changed_input_is_warned_of_once(method, change, message):
    graph = nx.ring_of_cliques(4, 5)
    with pytest.warns(neo.InputWarning, match=message) as warnings:
        cover = method(change(graph.copy()))
    assert len(warnings) == 1
    assert cover.clusters() == method(graph).clusters()


@pytest.mark.parametrize("seeding", STRATEGIES)
def test_the_unit_of_weight_changes_nothing(seeding):
    adjacency = nx.to_scipy_sparse_array(nx.les_miserables_graph())
    covers = [neo.nise(adjacency * scale, 8, seeding) for scale in (1, 1e-6, 1e6)]
    assert covers[0] == covers[1] == covers[2] != neo.nise(adjacency > 0, 8, seeding)


@pytest.mark.parametrize("method", [neo.ego_split, neo.item])
def test_unused_weights_are_warned_of(method):
    with pytest.warns(neo.InputWarning, match="cannot use weights"):
        assert method(nx.les_miserables_graph()) == method(data.graph("lesmis"))


@each_method
def test_unusable_graphs_are_refused(method):
    with pytest.raises(neo.InputError, match="no edges"):
        method(nx.empty_graph(3))
    with pytest.raises(neo.InputError, match=r"\('a', 'b'\) has weight -1"):
        method(nx.Graph([("a", "b", {"weight": -1})]))


@pytest.mark.parametrize("method", [partial(neo.nise, k=40), neo.ego_split, neo.item])
def test_the_number_of_threads_changes_nothing(method, monkeypatch):
    graph, _ = lfr("N5000_k20_mu0.1_on1500_om2")[0]
    covers = []
    for threads in (1, 3):
        monkeypatch.setattr(_threads, "thread_count", lambda threads=threads: threads)
        covers.append(method(graph))
    assert covers[0] == covers[1]


@pytest.mark.parametrize("method", [partial(neo.nise, k=6), neo.ego_split, neo.item])
def test_a_cover_gives_a_problem_its_budgets_and_starts_any_k(method):
    graph = data.graph("lesmis")
    cover = method(graph)
    problem = neo.Problem.from_graph(graph, cover.k, alpha=cover, beta=cover)
    assert problem.is_feasible(cover)
    assert neo.iterate(problem, init=cover).objective <= problem.objective(cover) + 1e-12
    for k in (2, cover.k + 2):
        other = neo.Problem.from_graph(graph, k, alpha=0.2, beta=0.05)
        assert other.is_feasible(neo.solve(other, init=cover, bound=False).cover)
