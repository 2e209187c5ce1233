"""Objective, bound and status against brute force in rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from tests.bounds.enumeration.cases import enumerated
from tests.rational import FAMILIES, Rational, wide

TOL = 1e-6
SEEDS = range(5 * len(FAMILIES))


def assert_is_rounded(value, truth, case):
    size = case.problem.k if case.kind == "normalized_cut" else abs(truth)
    assert abs(Fraction(value) - truth) <= Fraction(1e-12) * size


def assert_is_true(case, cover, objective, bound, status):
    truth, optimum = case.objective(cover), case.optimum()
    assert case.is_feasible(cover)
    assert_is_rounded(objective, truth, case)
    assert bound == -math.inf or Fraction(bound) <= optimum
    if status is neo.Status.OPTIMAL:
        assert case.gap(truth, optimum) <= TOL


def can_close(case):
    """A float near −k cannot tell one tiny cut from another."""
    return case.kind != "normalized_cut" or case.optimum() + case.problem.k > 1e-6


@given(st.integers(0, 10**6))
def test_the_objective_is_that_of_the_numbers_given(seed):
    case, rng = wide(seed), np.random.default_rng(seed)
    covers = case.covers()
    cheapest = np.argsort(case.cluster_costs.astype(float)[covers].sum(axis=1))[:4]
    for sets in [*covers[cheapest], *rng.permutation(covers)[:4]]:
        cover = neo.Cover((sets >> np.arange(case.problem.n)[:, None]) & 1)
        for problem in (case.problem, case.problem.balanced()):
            assert_is_rounded(problem.objective(cover), case.objective(cover), case)


@given(st.integers(0, 10**6))
def test_the_enumeration_proves_the_optimum(seed):
    case = wide(seed)
    *_, last = enumerated(case.problem, None, TOL)
    status = neo.Status.OPTIMAL if last.status is neo.Status.CONVERGED else last.status
    assert_is_true(case, last.cover, last.objective, last.lower_bound, status)
    assert status is neo.Status.OPTIMAL or not can_close(case)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_solve_claims_nothing_false(seed, exact):
    case = wide(seed)
    result = neo.solve(case.problem, exact=exact, effort=0.05, tol=TOL)
    assert_is_true(case, result.cover, result.objective, result.lower_bound, result.status)
    assert result.status is neo.Status.OPTIMAL or not (exact and can_close(case))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("power", [-1030, -1074])
def test_heavy_weights_on_a_subnormal_kernel_cost_no_digits(form, power):
    rng = np.random.default_rng(0)
    X, weights = rng.integers(-9, 9, (7, 2)), rng.uniform(0.5, 2, 7) * 1e300
    K = np.ldexp(X @ X.T, power)
    problem = neo.Problem.from_kernel(form(K), 2, 1 / 7, weights=weights)
    case = Rational(problem, "kernel", K, weights, 8, 7)
    assert 0 < Fraction(neo.certify(problem, method=neo.Spectral()).lower_bound) <= case.optimum()
    result = neo.solve(problem, effort=0.05, tol=TOL)
    assert_is_true(case, result.cover, result.objective, result.lower_bound, result.status)


@pytest.mark.parametrize("row", [0, 4, 7])
@pytest.mark.parametrize("far", [1e8, 1e20, 9.97e36])
@pytest.mark.parametrize("form", ["dense", "sparse", "kernel"])
def test_a_fill_value_is_an_outlier_like_any_other(form, far, row):
    X = np.insert([0.0, 0.5, 1, 3, 4, 4.5, 5], row, far)[:, None]
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 2, -1 / 8, 1 / 8)
    else:
        given = sparse.csr_array(X) if form == "sparse" else X
        problem = neo.Problem.from_points(given, 2, -1 / 8, 1 / 8)
    result = neo.solve(problem, effort=0.05)
    assert result.cover.outliers() == [row]
    assert result.objective == pytest.approx(0.5 + 2.1875)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("far", [1e9, 1e20])
def test_an_estimator_places_points_beside_a_far_cluster(form, far):
    X = form(np.array([[0, 1], [0, 2], [0, 8], [0, 9], [far, 0]]))
    model = neo.NEOKMeans(3, effort=0.05, random_state=0).fit(X)
    assert model.objective_ == -model.score(X) == 1
    np.testing.assert_array_equal(model.predict(X), model.labels_)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("rise", "size"), [(1e8, 4), (1e13, 4), (1e20, 7)])
def test_a_raised_block_costs_a_coclustering_no_digits(form, rise, size):
    X = np.random.default_rng(0).normal(size=(8, 8)).clip(0)
    X[:size, :size] += rise
    both = neo.cocluster(form(X), 2, 2, restarts=5)
    exact = np.vectorize(Fraction, otypes=[object])(X)
    blocks = [exact[np.ix_(r, c)] for r in both.rows.indices() for c in both.columns.indices()]
    truth = float(sum(((block - block.mean()) ** 2).sum() for block in blocks))
    assert both.lower_bound <= both.objective == pytest.approx(truth, rel=1e-12)
    assert truth < X.size
    assert neo.cocluster_objective(form(X), both.rows, both.columns) == both.objective
    np.testing.assert_allclose(both.means.ravel(), [float(block.mean()) for block in blocks])


def test_a_cut_too_small_to_show_is_not_taken_for_none():
    A = np.kron(np.eye(2), 1 - np.eye(2))
    apart = neo.Problem.from_graph(A, 2)
    A[1, 2] = A[2, 1] = 1e-30
    joined, halves = neo.Problem.from_graph(A, 2), np.repeat(np.eye(2), 2, axis=0)
    assert apart.gap(apart.objective(halves), apart.floor) == 0
    assert joined.gap(joined.objective(halves), joined.floor) == 1


def test_a_scatter_too_small_to_show_is_not_taken_for_none():
    problem = neo.Problem.from_points([[0], [1e-170], [1]], 2)
    assert problem.gap(problem.objective([[1, 0], [1, 0], [0, 1]]), problem.floor) == 1


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: neo.Problem.from_points([[0], [1e-170]], 1), "about 1e-341.*rescale"),
        (lambda: neo.Problem.from_points([[0], [1], [1e99]], 1, weights=[1e170] * 3), "row 2"),
        (lambda: neo.Problem.from_points([[0], [1]], 1, weights=[1, 1e308]), "row 1 has a weight"),
        (lambda: neo.Problem.from_graph(1e308 * (1 - np.eye(3)), 1), "too large to add up"),
        (
            lambda: neo.Problem.from_graph([[0, 1e300, 0], [1e300, 0, 1e-300], [0, 1e-300, 0]], 1),
            "range from 1e-300, at 2,",
        ),
    ],
)
def test_numbers_that_floats_cannot_hold_are_refused(state, message):
    with pytest.raises(neo.InputError, match=message):
        state()
