"""Every search, start and repair under constraints."""

import contextlib

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from benchmarks import constraints as cases
from neo_opt.primal import repair as repairing
from neo_opt.primal.starts import start
from neo_opt.searches import multilevel
from tests.truth import constrained_problems

X = np.random.default_rng(0).exponential(size=(200, 2))
LESMIS = neo.Problem.from_graph(nx.les_miserables_graph(), 6, 0.4, 0.05)
MIX = {
    "min_size": 10,
    "max_size": 22,
    "memberships": {"Valjean": (3, 4), "Myriel": 1, "Napoleon": 0},
    "must_link": [("Javert", "Cosette"), ("Cosette", "Gavroche")],
    "cannot_link": [("Valjean", "Javert"), ("Marius", "Enjolras")],
    "max_jaccard": 0.2,
}


def unmet(case):
    """A search warns exactly if it ends on a cover that is not feasible."""
    if case.optimum() < np.inf:
        return contextlib.nullcontext()
    return pytest.warns(neo.InputWarning, match="was not met")


@given(constrained_problems)
def test_the_search_equals_brute_force(case):
    with unmet(case):
        result = neo.solve(case.problem, bound=False, effort=1 if case.covers().size else 0.1)
    assert not case.problem.budgets.violations(result.cover.matrix)
    if case.covers().size:
        assert case.is_feasible(result.cover)
        assert case.objective(result.cover) == pytest.approx(case.optimum(), abs=1e-9)
    else:
        assert result.status is neo.Status.INFEASIBLE


@given(constrained_problems, st.integers(0, 5), st.integers(0, 99))
def test_repair_and_starts_find_a_feasible_cover_if_there_is_one(case, clusters, seed):
    problem, rng = case.problem, np.random.default_rng(seed)
    given = sparse.csr_array(rng.random((problem.n, clusters)) < 0.5)
    for members in repairing.repair(problem, given), start(problem, rng):
        assert not problem.budgets.violations(members)
        assert case.is_feasible(problem.cover(members)) == bool(case.covers().size)


@pytest.mark.parametrize("method", [neo.iterate, neo.multilevel, neo.two_level])
@pytest.mark.parametrize("names", [*([name] for name in MIX), list(MIX)], ids="+".join)
def test_each_method_meets_each_constraint(method, names):
    problem = LESMIS.constrained(**{name: MIX[name] for name in names})
    assert problem.violations(method(problem).cover) == []


def test_every_step_of_neo_k_means_is_feasible_and_descends():
    problem, covers = neo.Problem.from_points(X, 5, 0.1).constrained(44, 44), []
    stripes = np.arange(200)[:, None] % 5 == np.arange(5)
    stripes[:20] |= np.roll(stripes[:20], 1, axis=1)
    neo.iterate(problem, stripes, callback=lambda step: covers.append(step.state))
    assert len(covers) > 1
    assert all(map(problem.is_feasible, covers))
    assert (np.diff([problem.objective(cover) for cover in covers]) < 0).all()
    assert problem.is_feasible(neo.sampled(problem, 0.3).cover)


def test_a_limit_that_forces_a_far_point_into_company():
    points = np.array([[0], [1], [2], [10], [11], [1e30]])
    problem = neo.Problem.from_points(points, 3).constrained(min_size=2)
    assert neo.solve(problem, bound=False, effort=0.2).cover.sizes.tolist() == [2, 2, 2]


def test_the_published_optimum_of_balanced_iris():
    result = neo.solve(cases.balanced_iris(), bound=False)
    assert result.objective == pytest.approx(81.2778, abs=1e-4)


def test_glass_with_its_links():
    problem = cases.linked_glass()
    result = neo.solve(problem, bound=False)
    assert problem.is_feasible(result.cover)
    assert result.objective < 100.32135


def test_planted_communities_are_recovered():
    problem, truth = cases.planted("N1000_k10_mu0.3_on100_om2_seed1")
    result = neo.solve(problem, bound=False, effort=0.3)
    assert problem.is_feasible(result.cover)
    assert neo.metrics.f_score(result.cover, truth) > 0.87


class TestWithoutRoomForTheMoveTable:
    @pytest.fixture(autouse=True)
    def too_large(self, monkeypatch):
        for module in repairing, multilevel:
            monkeypatch.setattr(module, "fits_in_memory", lambda problem: False)

    @given(st.integers(2, 20), st.floats(0, 1), st.integers(0, 4), st.integers(0, 4))
    def test_multilevel_still_meets_any_sizes(self, k, overlap, below, above):
        problem = LESMIS.replace(k=k, alpha=round(overlap * (k - 1) / 2, 1), beta=0)
        mean = problem.budgets.total / k
        problem = problem.constrained(max(int(mean) - below, 1), int(np.ceil(mean)) + above)
        assert problem.violations(neo.multilevel(problem).cover) == []

    def test_it_refuses_other_constraints(self):
        with pytest.raises(neo.TooLargeError, match="for cannot_link"):
            neo.multilevel(LESMIS.constrained(cannot_link=MIX["cannot_link"]))
