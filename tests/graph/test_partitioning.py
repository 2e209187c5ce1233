import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from neo_opt.graph.coarsening import Level, coarsen, gathered
from neo_opt.graph.partitioning import partition, split

seeds = st.integers(0, 10**6)


def random_links(rng, n):
    """Often in pieces, with isolated nodes, or with no edge at all."""
    upper = np.triu(rng.random((n, n)) < rng.choice([0, 0.05, 0.3]), 1) * rng.integers(1, 5, (n, n))
    return (upper + upper.T).astype(float)


def dense(level):
    entries = level.links, level.indices.astype(int), level.indptr.astype(int)
    return sparse.csr_array(entries, (level.n, level.n)).toarray() + np.diag(level.inner)


@given(seeds, st.integers(1, 30))
def test_coarsening_keeps_links_volumes_and_sizes(seed, n):
    rng = np.random.default_rng(seed)
    A = random_links(rng, 30)
    levels, parents = coarsen(Level.of(sparse.csr_array(A)), n, rng)
    assert levels[-1].n == n
    P = np.eye(30)
    for level, parent in zip(levels[1:], parents, strict=True):
        P = P @ np.eye(level.n)[parent]
        assert np.allclose(dense(level) * A.max(), P.T @ A @ P)
        assert np.allclose(level.volumes, levels[0].volumes @ P)
        assert (level.sizes == P.sum(axis=0)).all()


@given(seeds)
def test_coarsening_within_parts_ends_at_the_parts(seed):
    rng = np.random.default_rng(seed)
    level, parts = Level.of(sparse.csr_array(random_links(rng, 30))), rng.permutation(30) % 4
    hierarchy = coarsen(level, 4, rng, parts.astype(np.uint32))
    found = hierarchy.lifted(parts)[-1]
    for parent in reversed(hierarchy.parents):
        found = found[parent]
    assert (found == parts).all()


@given(seeds)
def test_gathering_only_renumbers(seed):
    rng = np.random.default_rng(seed)
    level, parts = Level.of(sparse.csr_array(random_links(rng, 30))), rng.permutation(30) % 4
    moved, numbers, order = gathered(level, parts.astype(np.uint32), rng)
    assert np.allclose(dense(moved), dense(level)[np.ix_(order, order)])
    assert (np.diff(numbers.astype(int)) >= 0).all()
    assert len(set(zip(numbers, parts[order], strict=True))) == 4


def test_a_star_does_not_stall_the_coarsening():
    links = nx.to_scipy_sparse_array(nx.star_graph(5000), dtype=float)
    assert len(coarsen(Level.of(links), 2, np.random.default_rng(0)).levels) <= 3


@given(seeds, st.integers(1, 20))
def test_no_part_is_empty(seed, k):
    rng = np.random.default_rng(seed)
    assert set(partition(sparse.csr_array(random_links(rng, 20)), k, rng)) == set(range(k))


def test_the_score_is_that_of_networkx():
    graph = nx.Graph(nx.les_miserables_graph().edges)
    level = Level.of(nx.to_scipy_sparse_array(graph, dtype=float))
    parts, score = split(level, 5, 77, np.random.default_rng(0))
    groups = [np.array(graph.nodes)[parts == part].tolist() for part in range(5)]
    cut = sum(nx.cut_size(graph, group) / nx.volume(graph, group) for group in groups)
    assert 5 - score == pytest.approx(cut)


def test_a_ring_of_cliques_falls_into_its_cliques():
    links = nx.to_scipy_sparse_array(nx.ring_of_cliques(40, 8), nodelist=range(320), dtype=float)
    parts = partition(links, 40, np.random.default_rng(0)).reshape(40, 8)
    assert (parts == parts[:, :1]).all()
