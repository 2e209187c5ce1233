"""The figures, theorem and reductions of chapter 5 of Whang (2015)."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import neo_opt as neo
from benchmarks.coclustering import blocks
from tests.baselines.cocluster import truth
from tests.baselines.cocluster.truth import BUDGETS, X, cases


def cover(n, *clusters):
    """The thesis counts from 1."""
    return np.array([[str(i + 1) in cluster for cluster in clusters] for i in range(n)])


def dense(both):
    return both.rows.matrix.toarray(), both.columns.matrix.toarray()


@pytest.mark.parametrize(
    ("rows", "columns", "printed"),
    [
        (("1237", "456"), ("123", "456"), 0.071956),
        (("127", "34", "56"), ("123", "456"), 0.067667),
        (("1234", "3456"), ("123", "456"), 0.013667),
        (("1234", "3456"), ("12", "456"), 0.010233),
    ],
)
def test_figure_5_2(rows, columns, printed):
    found = neo.cocluster_objective(X, cover(7, *rows), cover(6, *columns))
    assert found == pytest.approx(printed, abs=5e-7)


def test_figure_5_3_step_by_step():
    """Its start is not feasible, so the trace begins at (c), once both sides are."""
    start = cover(7, "2347", "3457"), cover(6, "134", "45")
    third, last = (neo.cocluster(X, 2, 2, **BUDGETS, init=start, max_steps=n) for n in (0, None))
    assert third.rows == neo.Cover(cover(7, "123", "13456"))
    figures = neo.cocluster_objective(X, *start), neo.cocluster_objective(X, third.rows, start[1])
    printed = [0.159242, 0.018142, 0.013596, 0.010233, 0.010233]
    np.testing.assert_allclose([*figures, *last.trace["objective"][:3]], printed, atol=5e-7)
    assert last.rows == neo.Cover(cover(7, "1234", "3456"))
    assert last.columns == third.columns == neo.Cover(cover(6, "12", "456"))


def test_default_settings_find_the_optimum_whatever_the_seed():
    best = truth.optimum(X, np.ones(7), (2, 8, 6), (2, 5, 5))
    assert best == pytest.approx(0.010233, abs=5e-7)
    for seed in range(4):
        assert neo.cocluster(X, 2, 2, **BUDGETS, seed=seed).objective == pytest.approx(best)


@given(cases(longest=25, most_clusters=5))
def test_descent_is_monotone_and_feasible(case):
    """One round at a time, judged by the definition and not by the solver's own trace."""
    options = {"weights": case.weights, "bound": False}
    both = neo.cocluster(case.X, *case.arguments(), restarts=1, max_steps=0, **options)
    values = []
    for _ in range(4):
        U, V = dense(both)
        assert truth.is_feasible(U, *case.rows[1:])
        assert truth.is_feasible(V, *case.columns[1:])
        values.append(truth.objective(case.X, U, V, case.weights))
        assert both.objective == pytest.approx(values[-1], abs=1e-9)
        given_as = sparse.csr_array(case.X) if len(values) % 2 else case.X
        both = neo.cocluster(given_as, *case.arguments(), init=both, max_steps=2, **options)
    assert np.diff(values).max() <= 1e-9


@settings(max_examples=20)
@given(cases(longest=5, most_clusters=2))
def test_tiny_cases_reach_the_optimum_and_the_bound_holds(case):
    both = neo.cocluster(case.X, *case.arguments(), weights=case.weights)
    best = truth.optimum(*case)
    assert both.lower_bound <= best + 1e-12
    assert both.objective == pytest.approx(best, abs=1e-9)


def test_the_bound_is_close_on_noisy_blocks():
    rng = np.random.default_rng(0)
    matrix = np.kron(5 * rng.normal(size=(3, 3)), np.ones((40, 30))) + rng.normal(size=(120, 90))
    both = neo.cocluster(matrix, 3, 3, restarts=4)
    assert 0.9 * both.objective < both.lower_bound <= both.objective


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.3, 0.05), (-0.05, 0.1)])
def test_with_a_cluster_a_column_it_is_neo_k_means(alpha, beta):
    points = np.random.default_rng(0).normal(size=(80, 4))
    problem = neo.Problem.from_points(points, 3, alpha, beta)
    start = neo.iterate(problem, max_steps=0).cover
    alone = neo.iterate(problem, init=start, tol=0)
    both = neo.cocluster(points, 3, 4, alpha, beta, init=(start, np.eye(4)), tol=0)
    assert both.rows == alone.cover != start
    assert both.objective == pytest.approx(alone.objective)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_budgets_it_is_mssr(seed):
    """Against Algorithm 4.1 of Cho et al. (2004), in dense projections."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(50, 40))
    U, V = start = np.eye(3)[np.arange(50) % 3], np.eye(4)[np.arange(40) % 4]

    def update(A, U, V):
        prototypes = np.linalg.pinv(U) @ A @ V @ np.linalg.pinv(V)
        return np.eye(U.shape[1])[((A[:, None] - prototypes) ** 2).sum(axis=2).argmin(axis=1)]

    for _ in range(30):
        U = update(matrix, U, V)
        V = update(matrix.T, V, U)
    both = neo.cocluster(matrix, 3, 4, init=start, tol=0)
    assert (both.rows, both.columns) == (neo.Cover(U), neo.Cover(V))
    residue = matrix - U @ np.linalg.pinv(U) @ matrix @ V @ np.linalg.pinv(V)
    assert both.objective == pytest.approx(np.sum(residue**2))
    np.testing.assert_allclose(both.means, np.linalg.pinv(U) @ matrix @ np.linalg.pinv(V).T)


def test_planted_sparse_blocks_are_found():
    matrix, homes = blocks(2000, 500, 40_000, 10)
    both = neo.cocluster(matrix, 10, 10, restarts=5)
    assert neo.metrics.f_score(both.rows, np.eye(10)[homes]) > 0.98


def test_many_clusters_agree_with_the_definition():
    matrix = sparse.random_array((60, 200), density=0.02, rng=0)
    both = neo.cocluster(matrix, 20, 40, 0.2, 0.05, 0.1, 0.0, restarts=5)
    assert both.objective == pytest.approx(truth.objective(matrix.toarray(), *dense(both)))
