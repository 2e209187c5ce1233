import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from benchmarks import data
from neo_opt.primal import frontier
from tests.truth import tiny

LESMIS = nx.les_miserables_graph()
SHAPES = {
    "star": nx.star_graph(40),
    "path": nx.path_graph(120),
    "tree": nx.balanced_tree(3, 3),
    "clique": nx.complete_graph(12),
    "pairs": nx.disjoint_union_all([nx.path_graph(2)] * 20),
    "pieces": nx.disjoint_union_all([LESMIS, nx.cycle_graph(5), nx.star_graph(3)]),
}


@given(st.integers(0, 10**6), st.sampled_from(["normalized_cut", "ratio_association"]))
def test_tiny_graphs_against_their_definition(seed, kind):
    case = tiny(seed, kind)
    result = neo.multilevel(case.problem, seed=seed)
    assert case.is_feasible(result.cover)
    assert result.objective == pytest.approx(case.objective(result.cover))
    assert result.trace.objective.iloc[-1] == pytest.approx(result.objective, abs=1e-5)


@settings(max_examples=80)
@given(st.sampled_from(list(SHAPES)), st.sampled_from([1, 4, None]), st.booleans(), st.data())
def test_every_step_on_every_shape_is_feasible(shape, imbalance, distinct, draws):
    n = len(SHAPES[shape])
    k = draws.draw(st.sampled_from([1, 2, 3, 7, min(n, 41)]))
    covered = draws.draw(st.sampled_from([n, n - 1, n // 3]))
    least = max(k, covered)
    total = draws.draw(st.sampled_from([least, n, k * n]) | st.integers(least, k * n))
    problem = neo.Problem.from_graph(SHAPES[shape], k, (total - n) / n, (n - covered) / n)
    covers = []
    result = neo.multilevel(
        problem,
        levels=draws.draw(st.sampled_from([None, 0, 1])),
        imbalance=imbalance,
        distinct=distinct,
        callback=lambda s: covers.append(s.state),
    )
    assert [problem.violations(cover) for cover in covers] == [[]] * len(covers)
    assert result.cover == covers[-1]


@pytest.mark.parametrize("objective", ["normalized_cut", "ratio_association"])
@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.3, 0.02), (-0.5, 0.5)])
def test_the_printed_refinement_leaves_little_for_neo_k_means(objective, alpha, beta):
    graph = nx.ring_of_cliques(4, 40)
    problem = neo.Problem.from_graph(graph, 4, alpha, beta, objective=objective)
    result = neo.solve(problem, search=neo.Multilevel(refinement="printed"), bound=False)
    assert problem.is_feasible(result.cover)
    assert result.trace.level.max() > 0
    assert neo.iterate(problem, result).objective == pytest.approx(result.objective, rel=1e-2)
    if alpha == 0:
        assert sorted(result.cover.clusters()) == np.arange(160).reshape(4, 40).tolist()


def test_cliques_that_share_nodes_are_found():
    cliques = [[node % 70 for node in range(first, first + 8)] for first in range(0, 70, 7)]
    graph = nx.compose_all(map(nx.complete_graph, cliques))
    result = neo.multilevel(neo.Problem.from_graph(graph, 10, 1 / 7), levels=0)
    assert sorted(map(sorted, result.cover.clusters())) == sorted(map(sorted, cliques))


def test_planted_overlaps_are_estimated_and_recovered():
    folder = "lfr/N1000_k25_mu0.01_on500_om3_seed1"
    graph = neo.read_graph(data.path(f"{folder}/network.dat"))
    truth = neo.read_cover(data.path(f"{folder}/community.dat"))
    problem = neo.Problem.from_graph(graph, truth.k, "auto")
    assert problem.alpha == pytest.approx(1, abs=0.2)
    assert neo.metrics.f_score(neo.multilevel(problem, levels=0).cover, truth) > 0.85


def test_facebook_beats_table_4_7_with_distinct_clusters():
    problem = neo.Problem.from_graph(data.graph("facebook1"), 32, 3)
    result = neo.multilevel(problem)
    assert 1 + result.objective / 32 < 0.279
    assert result.cover.n_distinct == 32
    assert result.cover.sizes.max() <= problem.n / 2
    assert neo.multilevel(problem, imbalance=None, distinct=False).objective < result.objective


def test_many_communities_stay_distinct_and_small():
    """DBLP's settings in Table 3.4, on a graph a fifteenth of its size."""
    problem = neo.Problem.from_graph(data.graph("CondMat"), 1700, 40, 0.0001)
    result = neo.multilevel(problem)
    assert problem.is_feasible(result.cover)
    assert 1 + result.objective / problem.k < 0.188
    assert result.cover.n_distinct > 0.99 * problem.k
    assert result.cover.sizes.max() < problem.n / 10


def test_memory_does_not_grow_with_n_times_k():
    n = 40_000
    ring = sparse.diags_array([1.0] * 4, offsets=[-2, -1, 1, 2], shape=(n, n))
    problem = neo.Problem.from_graph(ring, n // 10, 1, 0.01)
    neo.iterate(neo.Problem.from_graph(LESMIS, 5, 1))  # compiles
    tracemalloc.start()
    result = neo.multilevel(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert problem.is_feasible(result.cover)
    assert peak < 1000 * n


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("objective", ["normalized_cut", "ratio_association"])
def test_the_scale_of_the_weights_changes_nothing(alpha, objective):
    links = nx.to_scipy_sparse_array(LESMIS)
    one, *others = (
        neo.multilevel(neo.Problem.from_graph(scale * links, 6, alpha, objective=objective)).cover
        for scale in (1, 1e-6, 1e6)
    )
    assert others == [one, one]


def test_weights_of_wildly_different_sizes():
    links = nx.to_scipy_sparse_array(LESMIS, dtype=float)
    upper = sparse.triu(links, format="csr")
    upper.data = 10.0 ** np.random.default_rng(0).integers(-40, 40, upper.nnz)
    for alpha in (-0.1, 0, 2):
        problem = neo.Problem.from_graph(upper + upper.T, 6, alpha, 0.1)
        assert problem.is_feasible(neo.multilevel(problem).cover)


def test_the_thread_count_changes_nothing(monkeypatch):
    monkeypatch.setattr(frontier, "_BLOCK", 1)
    problem, covers = neo.Problem.from_graph(LESMIS, 12, 3), []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        covers.append(neo.multilevel(problem).cover)
    assert covers[0] == covers[1]


def test_labels_and_isolated_nodes():
    graph = nx.Graph({"007": [("t", 1)], "alone": [], "NA": [2**70]})
    with pytest.warns(neo.InputWarning, match="1 isolated"):
        problem = neo.Problem.from_graph(graph, 2)
    clusters = neo.multilevel(problem).cover.clusters()
    assert set(map(frozenset, clusters)) == {frozenset(edge) for edge in graph.edges}


def test_a_time_limit_still_gives_a_feasible_cover():
    problem = neo.Problem.from_graph(LESMIS, 8, 2)
    result = neo.multilevel(problem, time_limit=0)
    assert result.status is neo.Status.TIME_LIMIT
    assert problem.is_feasible(result.cover)


def test_bad_input_is_named():
    with pytest.raises(neo.InputError, match="use iterate"):
        neo.multilevel(neo.Problem.from_points(np.eye(3), 2))
    with pytest.raises(neo.InputError, match="takes a Problem"):
        neo.multilevel(LESMIS)
    with pytest.raises(neo.InputError, match="imbalance"):
        neo.multilevel(neo.Problem.from_graph(LESMIS, 2), imbalance=0.5)
    with pytest.raises(neo.InputError, match="levels"):
        neo.multilevel(neo.Problem.from_graph(LESMIS, 2), levels=-1)
