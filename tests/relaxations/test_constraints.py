"""A problem's constraints in every relaxation and rounding."""

import numpy as np
import pytest
from hypothesis import given, settings
from sklearn.datasets import load_iris

import neo_opt as neo
from benchmarks import data
from tests.truth import constrained_problems

MUST, CANNOT = [(1, 30), (30, 8)], [(0, 33), (2, 32)]


@pytest.fixture(scope="module")
def convex():
    """The SDP of a problem in which every kind of constraint binds."""
    problem = neo.Problem.from_graph(data.graph("karate"), 3, 0.3, 0.06).constrained(
        min_size=12,
        max_size=16,
        memberships={0: (2, 3), 5: (0, 0), 33: (1, 1)},
        must_link=MUST,
        cannot_link=CANNOT,
    )
    return neo.relax(problem, "sdp", tol=1e-6)


def violation(relaxed):
    """The largest violation of those constraints in memberships, from Z alone."""
    w, Z = relaxed.problem.weights, relaxed.Z
    M, f = Z / np.outer(w, w) * w.sum() / 3, Z.sum(axis=1) / w
    return max(
        *(12 * M.diagonal() - M.sum(axis=1)) / 12,
        *(M.sum(axis=1) - 16 * M.diagonal()) / 16,
        *(abs(M[i, j] - M[h, h]) for i, j in MUST for h in (i, j)),
        *(M[pair] for pair in CANNOT),
        *(2 - f[0], f[5], abs(f[33] - 1)),
    )


@settings(max_examples=40)
@given(constrained_problems)
def test_the_sdp_is_below_every_feasible_cover_and_rounds_to_one(case):
    relaxed, optimum = neo.relax(case.problem, neo.SDP("CLARABEL")), case.optimum()
    if optimum == np.inf:
        with pytest.raises(neo.InputError, match="no rounding met the constraints"):
            relaxed.round()
        return
    assert relaxed.infeasibility <= 1e-4
    assert relaxed.objective <= optimum + 1e-4
    for rule in ("counts", "top", "scaled"):
        assert case.is_feasible(relaxed.round(rule))


@pytest.mark.parametrize("method", ["sdp", "alm"])
def test_iris_with_equal_sizes_is_solved_by_the_relaxation(method):
    problem = neo.Problem.from_points(load_iris().data, 3).constrained(min_size=50, max_size=50)
    relaxed = neo.relax(problem, method, tol=1e-6)
    assert relaxed.objective == pytest.approx(81.2778, abs=1e-3)
    assert problem.objective(relaxed.round()) == pytest.approx(81.2778)


def test_the_sdp_meets_every_kind(convex):
    assert violation(convex) < 1e-3 < violation(neo.relax(convex.problem.unconstrained(), "sdp"))


@pytest.mark.parametrize("method", ["alm", "admm", "printed"])
def test_low_rank_methods_agree_with_the_sdp(convex, method):
    relaxed = neo.relax(convex.problem, method, rank=8, tol=1e-4 if method == "alm" else 1e-3)
    assert relaxed.status is neo.Status.CONVERGED
    assert violation(relaxed) < 5 * relaxed.infeasibility + 1e-9
    assert relaxed.objective == pytest.approx(convex.objective, rel=2e-3)
    assert relaxed.multipliers.keys() == convex.multipliers.keys()
    assert convex.problem.is_feasible(relaxed.round())


def test_the_pipeline_keeps_to_the_constraints(convex):
    problem = convex.problem.constrained(max_jaccard=0.3)
    result = neo.solve(problem, search=neo.LRSDP(spare_columns=5), bound=False)
    assert problem.is_feasible(result.cover)
