import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt.graph import pagerank as module
from neo_opt.graph import worklists
from neo_opt.graph.pagerank import METHODS
from tests.baselines.strategies import SEEDS


def direct(links, damping=0.85, jumps=None):
    """The stationary distribution of the Google matrix, by a dense solve."""
    n = len(links)
    jumps = np.full(n, 1 / n) if jumps is None else jumps / jumps.sum()
    out = links.sum(axis=1, keepdims=True)
    P = np.divide(links, out, out=np.tile(jumps, (n, 1)), where=out > 0)
    return np.linalg.solve(np.eye(n) - damping * P.T, (1 - damping) * jumps)


def random_case(seed):
    """Links with a self-loop and often a dangling node, a damping, and perhaps uneven jumps."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 25)
    links = (rng.random((n, n)) < rng.uniform(0.02, 0.5)) * rng.integers(
        1, rng.choice([2, 9]), (n, n)
    )
    links[0, 0] = 1
    if rng.random() < 0.7:
        links[-1] = 0
    if rng.random() < 0.4:
        links = np.maximum(links, links.T)
    jumps = rng.random(n) * (np.arange(n) % 3 == 1) if rng.random() < 0.4 else None
    return links, rng.choice([0, 0.3, 0.85, 0.95]), jumps


@pytest.mark.parametrize("method", METHODS)
@given(SEEDS)
def test_every_variant_matches_a_direct_solve(method, seed):
    links, damping, jumps = random_case(seed)
    tol = [1e-2, 1e-5, 1e-10][seed % 3]
    run = neo.pagerank_run(links, damping, tol, method=method, personalization=jumps)
    error = np.abs(run.scores - direct(links, damping, jumps)).sum()
    assert error <= tol
    assert error <= run.error_bound + 1e-14
    assert run.scores.min() >= 0
    assert run.scores.sum() == pytest.approx(1)
    assert run.status is neo.Status.CONVERGED


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graph_objects_agree_with_networkx(kind):
    graph = kind(nx.karate_club_graph().edges(data=True))
    graph.add_edge(5, 5, weight=2)
    graph.add_node("alone")
    expected = list(nx.pagerank(graph, tol=1e-13, max_iter=1000).values())
    assert neo.pagerank(graph, tol=1e-10) == pytest.approx(expected, abs=1e-10)
    assert neo.pagerank(igraph.Graph.from_networkx(graph)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("step", [1, -1])
def test_a_directed_cycle_converges_in_either_order(step):
    links, jumps = np.roll(np.eye(40), step, axis=1), np.eye(40)[7]
    scores = neo.pagerank(links, 0.99, personalization={7: 3})
    assert np.abs(scores - direct(links, 0.99, jumps)).sum() <= 1e-6


def test_tasks_rank_as_in_the_thesis():
    graph = nx.DiGraph(nx.scale_free_graph(400, 0.2, 0.7, 0.1, seed=1))
    tasks = {method: neo.pagerank_run(graph, method=method).tasks for method in METHODS}
    assert tasks["dd-push"] == tasks["dd-pp-rsd"] < tasks["dd-basic"] < tasks["power-iter"]
    assert tasks["dd-push"] < tasks["dd-push-prs"]
    assert tasks["power-iter"] % 400 == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_bound_holds_when_time_runs_out(method):
    graph = data.graph("lesmis")
    run = neo.pagerank_run(graph, method=method, time_limit=0)
    assert run.status is neo.Status.TIME_LIMIT
    assert 1e-6 < np.abs(run.scores - direct(graph.adjacency.toarray())).sum() <= run.error_bound


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_below_rounding_ends(method):
    graph = data.graph("karate")
    scores = neo.pagerank(graph, tol=1e-300, method=method)
    assert scores == pytest.approx(direct(graph.adjacency.toarray()), abs=1e-14)


def test_threads_do_not_change_power_iteration(monkeypatch):
    graph = data.graph("lesmis")
    alone = neo.pagerank(graph, method="power-iter")
    monkeypatch.setattr(module, "_EDGES_A_THREAD", 10)
    monkeypatch.setattr(module, "thread_count", lambda: 3)
    assert np.array_equal(neo.pagerank(graph, method="power-iter"), alone)


@pytest.mark.parametrize("method", METHODS[2:])
@given(SEEDS)
@settings(max_examples=10)
def test_batches_in_parts_match_a_direct_solve(method, seed):
    links, damping, jumps = random_case(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worklists, "_LEAST_EDGES", 0)
        patch.setenv("OMP_NUM_THREADS", "1")
        scores = neo.pagerank(links, damping, 1e-7, method=method, personalization=jumps)
    assert np.abs(scores - direct(links, damping, jumps)).sum() <= 1e-7


@pytest.mark.parametrize("method", METHODS[2:])
def test_threads_do_not_change_the_worklist_variants(method, monkeypatch):
    links = sparse.random_array((8000, 8000), density=0.002, format="csr", rng=0)
    together = neo.pagerank(links, 0.5, 1e-3, method=method)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert np.array_equal(neo.pagerank(links, 0.5, 1e-3, method=method), together)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_any_form_of_a_matrix_works_and_is_left_alone(scale):
    links = np.array([[1, 2, 0, 1], [0, 0, 3, 0], [4, 1, 0, 0], [0, 0, 0, 0]]) * scale
    untidy = np.array([1, 2, 1, 0, 3, 1, 4]) * scale, [3, 1, 0, 0, 2, 1, 0], [0, 3, 5, 7, 7]
    wide = sparse.csr_array(links, dtype=float)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    for matrix in (sparse.csr_array(untidy, shape=(4, 4)), wide, sparse.csc_matrix(links)):
        for array in (matrix.data, matrix.indices, matrix.indptr):
            array.flags.writeable = False
        assert neo.pagerank(matrix) == pytest.approx(direct(links), abs=1e-6)
    assert neo.pagerank(sparse.csr_array(links > 0)) == pytest.approx(direct(links > 0), abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"graph": sparse.csr_array([[0, -1.0], [1, 0]])}, r"edge \(0, 1\) has weight -1"),
        ({"graph": sparse.csr_array([[0, 1], [np.nan, 0]])}, r"edge \(1, 0\) has weight nan"),
        ({"graph": sparse.csr_array((3, 3))}, "no edges"),
        ({"graph": sparse.csr_array(np.ones((2, 3)))}, "square"),
        ({"damping": 1}, r"damping must be a number in \[0, 1\)"),
        ({"tol": 0}, "tol"),
        ({"method": "push"}, "dd-push"),
        ({"personalization": [1, 1]}, "3 finite weights"),
        ({"personalization": [1, -1, 1]}, "none negative"),
        ({"personalization": {0: "much"}}, "3 finite weights"),
        ({"personalization": {"x": 1}}, "'x', which is not a node"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(neo.InputError, match=message):
        neo.pagerank(**{"graph": nx.path_graph(3)} | arguments)
