"""The semidefinite bound and its tree under loads, shares, distinct clusters and all objectives."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from sklearn.datasets import load_iris

import neo_opt as neo
from benchmarks.constraints import fair
from neo_opt import checker
from neo_opt.bounds.checking import root_of
from tests.truth import FURTHER_KINDS, KINDS, tiny

TREE = neo.BranchAndCut(enumeration=False)
EVERY_KIND = KINDS + FURTHER_KINDS

pytestmark = pytest.mark.filterwarnings("ignore::neo_opt.errors.InputWarning")


def both_checks(certificate, problem):
    return [certificate.verify(problem, exact=exact) for exact in (False, True)]


@pytest.mark.parametrize("seed", range(11, 28))
def test_a_saved_tree_proves_the_optimum_of_brute_force(seed, tmp_path):
    case = tiny(seed, EVERY_KIND[seed % 7], seed % 3 == 0, limited=True)
    neo.solve(case.problem, bound=TREE, tol=1e-4, effort=0.05).save(tmp_path / "run.npz")
    result, optimum = neo.load(tmp_path / "run.npz"), case.optimum()
    for bound in both_checks(result.certificate, result.problem):
        assert bound <= optimum + 1e-12
        assert bound == optimum or result.problem.gap(optimum, float(bound)) <= 1e-4
    assert result.certificate.omitted == ()
    assert result.status is (neo.Status.INFEASIBLE if optimum == np.inf else neo.Status.OPTIMAL)


@pytest.mark.parametrize("seed", [4, 5, 6, 50])
def test_a_tree_that_heavy_overlap_keeps_open_holds(seed):
    case = tiny(seed, EVERY_KIND[seed % 7], seed % 3 == 0, limited=True)
    certificate = neo.certify(case.problem, method=replace(TREE, work=1))
    assert max(both_checks(certificate, case.problem)) <= case.optimum()


@pytest.mark.parametrize("seed", range(28, 42))
def test_the_root_holds_in_single_precision(seed, as_if_large):
    case = tiny(seed, EVERY_KIND[seed % 7], limited=True)
    certificate = neo.certify(case.problem, cuts=seed % 2 == 0, max_steps=60)
    assert max(both_checks(certificate, case.problem)) <= case.optimum() + 1e-12


@pytest.mark.parametrize(
    "limits",
    [
        {"load": ([2, 2, 2, 2, 2, 0], None, 5)},  # the sum fits, but no packing does
        {"load": ([3, -3, 3, -3, 3, 0], 1, 2)},
        {"share": ([1, 1, 1, 0, 0, 0], 0.5, 0.5), "min_size": 3},
    ],
)
def test_limits_that_pass_the_counting_are_proven_infeasible(limits):
    problem = neo.Problem.from_points(np.arange(6.0)[:, None] ** 2, 2).constrained(**limits)
    result = neo.solve(problem, bound=TREE, effort=0.05)
    assert result.status is neo.Status.INFEASIBLE
    assert both_checks(result.certificate, problem) == [np.inf] * 2


def test_trying_several_pairs_takes_fewer_nodes(monkeypatch):
    def nodes():
        result = neo.solve(problem, bound=TREE, tol=1e-4, effort=0.1)
        assert result.status is neo.Status.OPTIMAL
        return result.trace["nodes"].max()

    problem = fair(neo.Problem.from_points(load_iris().data[::10], 3))
    with_trials = nodes()
    monkeypatch.setattr("neo_opt.bounds.branch_and_cut._TRIALS", 1)
    assert with_trials < nodes()


@pytest.mark.parametrize("seed", range(24))
def test_every_cut_for_distinct_clusters_holds_on_every_cover(seed):
    """For each cover and point it tries the s that comes nearest to breaking the cut."""
    case, by_weight = tiny(seed), seed % 3 > 0
    name = "max_weighted_jaccard" if by_weight else "max_jaccard"
    given = {name: [0.1, 0.3, 0.5, 0.7, 0.9][seed % 5]}
    case = replace(case, problem=case.problem.constrained(**given), constraints=given)
    root, n = root_of(case.problem), len(case.data)
    U, w = case.covers()[:, None] >> np.arange(n)[:, None] & 1, root.instance.v**2
    M, f = np.einsum("cij,chj,cj->cih", U, U, 1 / (w @ U)), U.sum(axis=2)
    diagonal = np.einsum("cii->ci", M)[:, :, None]
    shares = M / diagonal.clip(1e-300)
    for most, s in (0, shares), (2, shares.round()), (3, shares.round()):
        rows = checker.Distinct(by_weight, None, None, np.array([most]), None)
        left = (s * s * diagonal + (1 - 2 * s) * M) @ rows.measure(root)
        assert (left >= rows.slopes(root) * (f - 1) - 1e-12)[f <= (most or n)].all()


@pytest.mark.parametrize("name", ["max_jaccard", "max_weighted_jaccard"])
def test_the_cut_lifts_the_bound_above_the_optimum_with_a_copy(name):
    caves = nx.connected_caveman_graph(3, 5)
    free = neo.Problem.from_graph(caves, 4, 1 / 3).constrained(memberships=(1, 2))
    copied = neo.solve(free, bound=False, effort=0.1)
    assert copied.cover.n_distinct == 3
    problem = free.constrained(**{name: 0.3})
    bounds = both_checks(neo.certify(problem, cuts=True, tol=1e-3), problem)
    best = neo.solve(problem, bound=False, effort=0.1).objective
    assert copied.objective + 0.05 < min(bounds) <= max(bounds) <= best
