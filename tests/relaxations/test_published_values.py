"""Every method against Table 4.2 of Whang (2015), and against the others."""

import numpy as np
import pytest

import neo_opt as neo
from benchmarks import data

rows = pytest.mark.parametrize("row", data.TABLE_4_2, ids=str)


def violation(relaxed):
    """The largest violation of program (4.3), from the published variables alone."""
    problem, Z, f, g = relaxed.problem, relaxed.Z, relaxed.f, relaxed.g
    w, n = problem.weights, problem.n
    equalities = [Z.diagonal() @ (1 / w) - problem.k, f.sum() - (1 + problem.alpha) * n]
    inequalities = [(1 - problem.beta) * n - g.sum(), *(g - f), *(g - 1), *-g, -Z.min()]
    return max(*np.abs([*equalities, *(Z.sum(axis=1) / w - f)]), *inequalities)


@rows
def test_the_sdp_reproduces_the_table(row):
    relaxed = neo.relax(row.problem(), "sdp")
    assert relaxed.status is neo.Status.CONVERGED
    assert relaxed.objective == pytest.approx(row.sdp, abs=1e-5)
    assert violation(relaxed) < 1e-4


@rows
@pytest.mark.parametrize("method", ["alm", "palm", "admm"])
def test_low_rank_methods_reach_the_sdp(row, method):
    problem = row.problem()
    relaxed = neo.relax(problem, method)
    assert relaxed.status is neo.Status.CONVERGED
    assert relaxed.objective == pytest.approx(row.sdp, abs=3e-4)
    assert relaxed.objective == pytest.approx(-np.vdot(problem.kernel.dense, relaxed.Z))
    assert violation(relaxed) <= 2 * relaxed.infeasibility + 1e-9 <= 1e-4
    assert problem.is_feasible(relaxed.round())


def test_the_printed_form_reaches_the_sdp():
    row = data.TABLE_4_2[3]
    relaxed = neo.relax(row.problem(), "printed")
    assert relaxed.objective == pytest.approx(row.sdp, abs=3e-4)
    assert violation(relaxed) <= 1e-4


def test_the_cap_on_counts_explains_the_sixth_row():
    problem = data.TABLE_4_2[5].problem()
    capped = neo.relax(problem, "sdp", inequality=lambda Z, f: f - problem.k)
    assert capped.objective == pytest.approx(-1.949074, abs=1e-5)
    assert neo.relax(problem).objective == pytest.approx(capped.objective, abs=1e-5)


@pytest.mark.parametrize("name", ["emotions", "facebook1"])
def test_the_three_methods_agree_on_real_data(name):
    if name == "emotions":
        problem = neo.Problem.from_points(data.table(name)[0], 6, 1.6)
    else:
        problem = neo.Problem.from_graph(data.graph(name), 32, 3)
    found = [neo.relax(problem, method) for method in ("alm", "palm", "admm")]
    assert max(relaxed.infeasibility for relaxed in found) <= 1e-4
    assert [r.objective for r in found] == pytest.approx([found[0].objective] * 3, rel=1e-3)


def test_the_default_start_finds_the_tight_communities_of_a_large_graph():
    # The convex relaxation's optimum is about −15.9505; a random start can end at −15.65.
    relaxed = neo.relax(neo.Problem.from_graph(data.graph("facebook"), 16, 0.2), tol=1e-3)
    assert relaxed.objective == pytest.approx(-15.9505, rel=1e-3)
