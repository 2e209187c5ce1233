"""Loads, shares and the further objectives in the relaxations, and what a start drops."""

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import neo_opt as neo
from tests.truth import own_models

RNG = np.random.default_rng(0)
A = nx.to_numpy_array(nx.florentine_families_graph())
L = np.diag(A.sum(axis=1)) - A
Q, COSTS, W = A + np.diag(RNG.normal(size=15)), RNG.normal(size=15), RNG.uniform(1, 2, 15)
DEMAND, GROUP = RNG.uniform(-2, 10, 15), np.arange(15) < 7
LOAD, SHARE = (23.0, 27.0), (0.4, 0.55)
LINE = neo.Problem.from_points([[0], [1], [2], [10]], 2)


def stated(kind, unit=1.0):
    if kind == "quadratic":
        problem = neo.Problem.from_quadratic(Q, 3, 0.2, 1 / 15, weights=W, costs=COSTS)
    else:
        problem = neo.Problem.from_graph(A, 3, 0.2, 1 / 15, objective=kind)
    load = unit * DEMAND, unit * LOAD[0], unit * LOAD[1]
    return problem.constrained(load=load, share=(GROUP, *SHARE))


def by_hand(kind, limited=True):
    """The optimum over M = Σ uuᵀ / wᵀu, with 18 memberships and 14 points covered."""
    R = {"ratio_cut": -L, "modularity_density": A - L, "quadratic": Q}[kind]
    c, w = (COSTS, W) if kind == "quadratic" else (np.zeros(15), np.ones(15))
    M = cp.Variable((15, 15), PSD=True)
    f, own, sizes = M @ w, cp.diag(M), cp.sum(M, axis=1)
    rows = [M >= 0, w @ own == 3, cp.sum(f) == 18, cp.sum(cp.minimum(f, 1)) >= 14]
    rows += [f <= 3] * (kind == "quadratic")
    if limited:
        rows += [LOAD[0] * own <= M @ DEMAND, LOAD[1] * own >= M @ DEMAND]
        rows += [SHARE[0] * sizes <= M @ GROUP, SHARE[1] * sizes >= M @ GROUP]
    return cp.Problem(cp.Minimize(c @ f - cp.trace(R @ M)), rows).solve("CLARABEL")


@pytest.mark.parametrize("kind", ["ratio_cut", "modularity_density", "quadratic"])
def test_the_sdp_is_the_one_written_by_hand_in_any_units(kind):
    expected = by_hand(kind)
    assert expected > by_hand(kind, limited=False) + 0.1
    for unit in (1, 1e-100, 1e100):
        relaxed = neo.relax(stated(kind, unit), neo.SDP("CLARABEL"))
        assert relaxed.objective == pytest.approx(expected, rel=1e-5)
    assert list(relaxed.multipliers) == ["min_load 0", "max_load 0", "min_share 0", "max_share 0"]


@pytest.mark.parametrize(("method", "kind"), [("alm", "quadratic"), ("printed", "ratio_cut")])
def test_low_rank_methods_meet_the_limits_near_that_optimum(method, kind):
    relaxed = neo.relax(stated(kind, 1e9), method, rank=8, tol=1e-3)
    assert relaxed.status is neo.Status.CONVERGED
    assert -0.01 < relaxed.objective - by_hand(kind) < 0.1
    M = relaxed.Z / np.outer(*[relaxed.problem.weights] * 2)
    assert (M @ DEMAND - LOAD[1] * M.diagonal()).max() < 0.02
    assert (M @ (SHARE[0] - GROUP)).max() < 0.002


@settings(max_examples=14)
@given(own_models)
def test_the_sdp_is_below_every_feasible_cover(case):
    if (optimum := case.optimum()) < np.inf:
        relaxed = neo.relax(case.problem, neo.SDP("CLARABEL"))
        assert relaxed.infeasibility <= 1e-4
        assert relaxed.objective <= optimum + 1e-4


@pytest.mark.parametrize("name", ["term", "equality", "inequality"])
def test_a_start_whose_additions_are_dropped_says_so(name, tmp_path):
    relaxed = neo.relax(LINE, "sdp", **{name: lambda Z, f: Z[0, 1]})
    neo.save(relaxed, tmp_path / "relaxed.npz")
    for start in (relaxed, neo.load(tmp_path / "relaxed.npz")):
        with pytest.warns(neo.InputWarning, match=f"relaxed with {name}=, which") as warned:
            result = neo.solve(LINE, init=start, effort=0, bound=False)
        assert result.notes == [str(warned[0].message)]
    result.save(tmp_path / "result.npz")
    assert neo.load(tmp_path / "result.npz").notes == result.notes
    for function in (neo.certify, neo.iterate):
        with pytest.warns(neo.InputWarning, match="Problem.constrained"):
            function(LINE, init=relaxed)
    assert neo.solve(LINE, init=relaxed.round(), effort=0, bound=False).notes == []


@pytest.mark.parametrize(
    ("name", "loose", "tight"),
    [
        ("min_size", 1, 2),
        ("max_size", 3, 2),
        ("memberships", {0: (0, 1)}, {0: (1, 1)}),
        ("must_link", [(0, 1)], [(0, 1), (1, 2)]),
        ("cannot_link", [(0, 3)], [(0, 3), (1, 3)]),
        ("max_jaccard", 0.5, 0.2),
        ("max_weighted_jaccard", 0.5, 0.2),
        ("load", ([1, 2, 3, 4], 0, 7), ([1, 2, 3, 4], 0, 6)),
        ("share", ([1, 1, 0, 0], 0, 0.9), ([1, 1, 0, 0], 0.1, 0.9)),
    ],
)
def test_only_a_constraint_that_the_problem_lacks_counts_as_dropped(name, loose, tight):
    loose, tight = (LINE.constrained(**{name: value}) for value in (loose, tight))
    relaxed = neo.relax(tight, neo.SDP("CLARABEL"))
    with pytest.warns(neo.InputWarning, match=f"with {name}, which .* pass relaxation.problem"):
        neo.certify(loose, init=relaxed, max_steps=0)
    for start in (relaxed, neo.relax(loose, neo.SDP("CLARABEL"))):
        neo.certify(tight.replace(), init=start, max_steps=0)  # a warning would be an error
