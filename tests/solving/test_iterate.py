import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.cluster import KMeans

import neo_opt as neo
from benchmarks import data
from tests.truth import tiny_problems

X = np.random.default_rng(0).normal(size=(300, 4))
PROBLEM = neo.Problem.from_points(X, 5, 0.3, 0.02)


def visited(problem, init):
    covers = []
    result = neo.iterate(problem, init, callback=lambda step: covers.append(step.state))
    return covers, result


@pytest.mark.parametrize("form", ["dense", "sparse", "kernel"])
@pytest.mark.parametrize("seed", range(4))
def test_without_overlap_it_is_k_means(form, seed):
    rng = np.random.default_rng(seed)
    w = rng.uniform(0.5, 2, len(X)) if seed % 2 else np.ones(len(X))
    U = np.eye(6)[((X[:, None] - X[rng.choice(len(X), 6, replace=False)]) ** 2).sum(2).argmin(1)]
    peer = KMeans(6, init=(U.T * w) @ X / (U.T @ w)[:, None], tol=0).fit(X, sample_weight=w)
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 6, weights=w)
    else:
        problem = neo.Problem.from_points(
            X if form == "dense" else sparse.csr_array(X), 6, weights=w
        )
    result = neo.iterate(problem, U)
    assert (result.cover.matrix.indices == peer.labels_).all()
    assert result.objective == pytest.approx(peer.inertia_, rel=1e-12)


@given(tiny_problems, st.integers(0, 99))
def test_every_step_is_feasible_and_descends(tiny, seed):
    U = np.random.default_rng(seed).random((tiny.problem.n, tiny.problem.k)) < 0.5
    covers, result = visited(tiny.problem, U)
    objectives = [tiny.objective(cover) for cover in covers]
    assert all(map(tiny.is_feasible, covers))
    assert (np.diff(objectives) < 1e-12).all()
    assert result.trace.objective.tolist() == pytest.approx(objectives)
    assert result.objective == pytest.approx(objectives[-1])
    assert result.lower_bound <= tiny.optimum() + 1e-9 <= result.objective + 2e-9


@pytest.mark.parametrize("kind", ["normalized_cut", "ratio_association", "dense", "sparse"])
def test_indefinite_kernels_descend_too(kind):
    graph = nx.les_miserables_graph()
    if kind in ("dense", "sparse"):
        links = nx.to_scipy_sparse_array(graph)
        problem = neo.Problem.from_kernel(links.toarray() if kind == "dense" else links, 4, 0.3)
    else:
        problem = neo.Problem.from_graph(graph, 4, 0.3, objective=kind)
    covers, result = visited(problem, np.eye(4)[np.arange(77) % 4])
    objectives = [problem.objective(cover) for cover in covers]
    assert len(objectives) > 2
    assert (np.diff(objectives) < 0).all()
    assert result.trace.objective.tolist() == pytest.approx(objectives)


def test_synth2_as_in_table_3_2():
    """The thesis, too, reports the best of five runs."""
    points, truth = data.table("synth2")
    problem = neo.Problem.from_points(points, 2, 0.1, 0.005)
    result = min((neo.iterate(problem, seed=seed) for seed in range(5)), key=lambda r: r.objective)
    assert result.objective == pytest.approx(2451.89, rel=1e-4)
    assert result.cover.outliers() == truth.outliers()
    assert neo.metrics.f_score(result.cover, truth) >= 0.995


@pytest.mark.parametrize("same", [X + 1e8, X * 1e-8, X * 1e8, sparse.csr_array(X)])
def test_offset_scale_and_storage_change_nothing(same):
    problem = neo.Problem.from_points(same, 5, 0.3, 0.02)
    assert neo.iterate(problem).cover == neo.iterate(PROBLEM).cover


@pytest.mark.parametrize(
    ("k", "alpha", "beta"), [(1, 0, 0), (8, 0, 0), (3, 2, 0), (3, -0.5, 0.5), (2, 0, 0.99)]
)
@pytest.mark.parametrize(
    "points", [np.ones((8, 2)), np.repeat(np.eye(2, 3), 4, axis=0), sparse.csr_array((8, 3)), X[:8]]
)
def test_degenerate_points_and_extreme_budgets(points, k, alpha, beta):
    problem = neo.Problem.from_points(points, k, alpha, beta)
    assert problem.is_feasible(neo.iterate(problem).cover)


def test_labels_and_points_of_weight_zero():
    frame = pd.DataFrame({"x": [0, 1, 50, 10, 11]}, index=list("abcde"), dtype="float32")
    with pytest.warns(neo.InputWarning):
        problem = neo.Problem.from_points(frame, 2, weights=[1, 1, 0, 1, 1])
    result = neo.iterate(problem, neo.Cover.from_clusters(["ca", "e"]))
    assert result.cover.clusters() == [["a", "b"], ["d", "e"]]


def test_the_thread_count_changes_nothing(monkeypatch):
    points = np.random.default_rng(0).integers(4, size=(30_000, 6))
    problem, covers = neo.Problem.from_points(points, 20, 0.5, 0.01), []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        covers.append(neo.iterate(problem, max_steps=4).cover)
    assert covers[0] == covers[1]


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_steps": 1}, neo.Status.ITERATION_LIMIT),
        ({"time_limit": 0}, neo.Status.TIME_LIMIT),
        ({"callback": lambda step: True}, neo.Status.INTERRUPTED),
        ({"tol": 0.5}, neo.Status.CONVERGED),
    ],
)
def test_a_short_run_says_why_and_can_be_resumed(limit, status):
    short = neo.iterate(PROBLEM, **limit)
    assert short.status is status
    assert len(short.trace) <= 2
    assert PROBLEM.is_feasible(short.cover)
    assert neo.iterate(PROBLEM, short).objective < short.objective


@pytest.mark.parametrize("name", ["seed", "max_steps", "tol", "time_limit"])
def test_bad_settings_are_named(name):
    with pytest.raises(neo.InputError, match=name):
        neo.iterate(PROBLEM, **{name: -1})


def test_bad_problems_and_starts_are_named():
    with pytest.raises(neo.InputError, match="takes a Problem"):
        neo.iterate(X)
    with pytest.raises(neo.InputError, match="7 rows"):
        neo.iterate(PROBLEM, np.ones((7, 5)))
