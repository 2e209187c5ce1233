"""Bridges, cores, ego-nets and assembly in buckets, against NetworkX and plain NumPy."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt.graph.assembly import assemble
from neo_opt.graph.bridges import Core
from neo_opt.graph.buckets import assemble_in_buckets
from neo_opt.graph.rows import row
from neo_opt.graph.triangles import EgoNets
from tests.baselines.strategies import SEEDS, random_graph, whiskered_graph


@given(SEEDS)
def test_the_core_is_the_largest_piece_without_bridges(seed):
    graph = whiskered_graph(seed)
    core = Core.of(neo.Graph.of(graph).adjacency)
    inside = set(core.nodes.tolist())
    pieces = list(nx.connected_components(nx.restricted_view(graph, [], list(nx.bridges(graph)))))
    assert inside in pieces
    assert len(inside) == max(map(len, pieces))
    assert core.adjacency.nnz == 2 * graph.subgraph(inside).size()
    whiskers = list(nx.connected_components(graph.subgraph(graph.nodes - inside)))
    for whisker in whiskers:
        assert set(core.nodes[core.anchor[list(whisker)]]) == nx.node_boundary(graph, whisker)


def test_a_long_lollipop_needs_no_recursion():
    n = 200_000
    links = sparse.eye_array(n, k=1).tocsr() + sparse.csr_array(([1], ([0], [2])), shape=(n, n))
    core = Core.of(links + links.T)
    assert core.nodes.tolist() == [0, 1, 2]
    assert (core.anchor[3:] == 2).all()


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("HepPh", (9_945, 116_099, 1_123, 21)),
        ("AstroPh", (16_829, 195_835, 957, 23)),
        ("CondMat", (19_378, 89_128, 1_669, 12)),
        ("dblp", (264_341, 991_125, 43_093, 32)),
    ],
)
def test_cores_and_whiskers_are_those_of_the_papers_table_2(name, counts):
    graph = data.graph(name)
    core = Core.of(graph.adjacency)
    sizes = np.bincount(graph.subgraph(np.delete(range(graph.n_nodes), core.nodes)).components())
    assert (len(core.nodes), core.adjacency.nnz // 2, len(sizes), sizes.max()) == counts


@given(SEEDS)
def test_ego_nets_are_the_graphs_on_the_neighbours(seed):
    graph = random_graph(seed, weighted=seed % 2)
    adjacency = neo.Graph.of(graph).adjacency
    nets, dense = EgoNets.of(adjacency), adjacency.toarray()
    blocks = [dense[np.ix_(near > 0, near > 0)] for near in dense]
    assert nets.weights().tolist() == [block.sum() / 2 for block in blocks]
    first = seed % len(graph)
    union = nets.union((first, len(graph))).matrix().toarray()
    assert np.array_equal(union, sparse.block_diag(blocks[first:]).toarray() > 0)


@given(SEEDS)
def test_an_edges_neighbourhood_is_its_ends_and_their_common_neighbours(seed):
    graph = random_graph(seed)
    ends, around = EgoNets.of(neo.Graph.of(graph).adjacency).edge_neighbourhoods()
    assert sorted(map(sorted, ends.tolist())) == sorted(map(sorted, graph.edges))
    for edge, (u, v) in enumerate(ends.tolist()):
        assert row(around, edge).tolist() == sorted([u, v, *nx.common_neighbors(graph, u, v)])


@given(SEEDS)
def test_buckets_assemble_what_a_plain_sort_does(seed):
    rng = np.random.default_rng(seed)
    n, count = int(rng.choice([1, 2, 40, 513, 70_000])), rng.integers(1, 3000)
    rows, columns = rng.choice(rng.integers(n, size=60), (2, count))
    values = rng.integers(2, rng.choice([3, 5]), count).astype(float)
    mirrored, diagonal = (rng.random(2) < 0.5).tolist()
    expected, conflicts = assemble(rows, columns, values, n, mirrored=mirrored, diagonal=diagonal)
    found, found_conflicts = assemble_in_buckets(
        rows, columns, values, n, mirrored, diagonal, 1 - 1e-9
    )
    for name in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert np.array_equal(found_conflicts, conflicts)
