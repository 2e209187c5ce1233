"""The relaxation as data, held against the matrices of covers."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import approx_fprime

import neo_opt as neo
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.statement import LinksAndSizes, costs, linear_rows
from tests.truth import tiny


def lifted(problem, U):
    """The x of a 0/1 matrix."""
    V, f = np.sqrt(problem.weights[:, None] / (problem.weights @ U)) * U, U.sum(axis=1)
    return np.r_[(V @ V.T).ravel(), f, f > 0]


@pytest.mark.parametrize("minimal", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_feasible_cover_meets_every_row_at_its_own_objective(seed, minimal):
    case = tiny(seed, constrained=True)
    problem = case.problem if case.optimum() < np.inf else case.problem.unconstrained()
    cover = neo.solve(problem, bound=False).cover
    x, scaled = lifted(problem, cover.matrix.toarray()), Scaled(problem)
    assert 3 * costs(scaled, 3) @ x == pytest.approx(problem.objective(cover))
    for name, (A, sense, b) in linear_rows(scaled, True, minimal).items():
        excess = A @ x - np.ravel(b)
        assert (abs(excess) if sense == "=" else excess).max() < 1e-12, name


def test_a_limit_on_each_cluster_is_stated_once_for_all_methods():
    problem, a = neo.Problem.from_points([[0], [1], [2], [10]], 2), np.array([2.0, 2, 1, 3])
    expected = neo.relax(problem, "sdp", inequality=lambda Z, f: Z @ a - 4 * cp.diag(Z))
    problem, name = problem.constrained(load=(a, None, 4)), "max_load 0"
    further, relaxed = LinksAndSizes.of(Scaled(problem)), neo.relax(problem, "sdp")
    assert relaxed.objective == pytest.approx(expected.objective, rel=1e-5)
    assert relaxed.objective > 30
    assert relaxed.model.constraints[name].dual_value.shape == (4,)

    V, y = np.random.default_rng(0).random((4, 2)), np.arange(4.0)
    Z = V @ V.T  # in its units M is 2Z, and the mean size is 2
    unit = np.sqrt(np.mean(a**2))
    assert unit * further.values(V)[name] == pytest.approx(Z @ a - 4 * Z.diagonal())
    slopes = approx_fprime(V.ravel(), lambda x: y @ further.values(x.reshape(4, 2))[name])
    assert further.gradient(V, {name: y}).ravel() == pytest.approx(slopes, abs=1e-5)
