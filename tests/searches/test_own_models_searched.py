"""Every search under loads, shares and the weighted Jaccard limit, and for each objective."""

import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import neo_opt as neo
from benchmarks import data, objectives
from neo_opt.primal.lloyd import from_centres
from neo_opt.primal.repair import meet_budgets
from neo_opt.primal.transport import transported
from neo_opt.primal.transport.program import Transport
from neo_opt.searches.reductions import from_sample
from neo_solvers import Clock
from tests.truth import FURTHER_KINDS, KINDS, tiny

RNG = np.random.default_rng(0)
X = RNG.normal(size=(240, 2)) + 4 * RNG.integers(2, size=(240, 2))
POINTS = neo.Problem.from_points(X, 6)
DEMAND = RNG.integers(1, 40, 240).astype(float)
DEMAND[0] += -DEMAND.sum() % 6
EAST, NORTH = (np.median(X, axis=0) < X).T
TIGHT = {
    "equal loads": {"load": (DEMAND, DEMAND.sum() / 6, DEMAND.sum() / 6)},
    "1% to spare": {"load": (DEMAND, None, 1.01 * DEMAND.sum() / 6)},
    "signed load": {"load": (X[:, 0] - X[:, 0].mean(), -0.1, 0.1)},
    "equal shares": {"share": (EAST, 0.5, 0.5)},
    "all at once": {
        "share": [(EAST, 0.48, 0.52), (NORTH, 0.48, 0.52)],
        "load": (DEMAND, None, 1.01 * DEMAND.sum() / 6),
        "min_size": 35,
        "must_link": [(0, 1)],
        "cannot_link": [(2, 3)],
    },
}


def own_model(seed):
    return tiny(seed, (KINDS + FURTHER_KINDS)[seed % 7], seed % 3 == 0, limited=True)


def searched(case, method):
    """The result, which is feasible if any cover is, and otherwise says that it is not."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = method(case.problem)
    is_possible = bool(case.covers().size)
    assert case.is_feasible(result.cover) == is_possible
    assert (result.status is not neo.Status.INFEASIBLE) == is_possible
    assert any("was not met" in str(warning.message) for warning in caught) != is_possible
    assert result.objective == pytest.approx(case.objective(result.cover), abs=1e-9)
    return result


@pytest.mark.parametrize("seed", range(42))
def test_the_local_search_equals_brute_force(seed):
    case = own_model(seed) if seed >= 9 else tiny(seed, FURTHER_KINDS[seed % 3])
    effort = 1 if case.covers().size else 0.05
    result = searched(case, lambda problem: neo.solve(problem, bound=False, effort=effort))
    if case.covers().size:
        assert result.objective == pytest.approx(case.optimum(), abs=1e-9)


@pytest.mark.parametrize("seed", range(100, 114))
def test_the_quick_searches_are_feasible(seed):
    case = own_model(seed)
    for method in neo.iterate, neo.sampled if case.problem.graph is None else neo.multilevel:
        searched(case, method)


@pytest.mark.parametrize("seed", [201, 202])
def test_roundings_two_levels_and_chains_are_feasible(seed):
    case = own_model(seed)
    relaxed = neo.LRSDP(starts=1, max_steps=3, final=None)
    for search in relaxed, neo.Chain(neo.Iterative(1), relaxed, neo.Iterative()):
        searched(
            case, lambda problem, search=search: neo.solve(problem, search=search, bound=False)
        )
    searched(case, neo.two_level)


@pytest.mark.parametrize("seed", range(300, 342))
def test_a_transport_keeps_the_budgets_and_is_no_worse(seed):
    case, rng = own_model(seed), np.random.default_rng(seed)
    problem = case.problem
    start = meet_budgets(problem, sparse.csr_array(rng.random((problem.n, problem.k)) < 0.5))
    found = transported(problem, rng, Clock(), members=start)
    assert not problem.budgets.violations(found)
    before, after = ((problem.constraints.excess(x), problem.value(x)) for x in (start, found))
    assert after <= before


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.2, 0), (0.2, 0.1), (-0.05, 0.1)])
def test_solves_on_the_border_reach_the_optimum_of_the_whole_program(alpha, beta):
    problem = POINTS.replace(alpha=alpha, beta=beta).constrained(share=(EAST, 0.3, None))
    (n, k), budgets = (240, 6), problem.budgets
    costs = ((X[:, None] - X[:k]) ** 2).sum(axis=2)
    lp = Transport(problem, neo.iterate(problem).cover.matrix)
    free = np.zeros((n, k), bool)
    for _ in range(12):
        free |= lp.border(costs, 120)
        assert lp.solve(costs, free, 1e4)
    # The further variables say which points are covered.
    rows = [
        [np.kron([0.3 - EAST, -np.ones(n)], np.eye(k)), np.zeros((2 * k, n))],
        [-np.kron(np.eye(n), np.ones(k)), np.eye(n)],
        [np.zeros((1, n * k)), -np.ones((1, n))],
    ]
    limits = np.r_[np.zeros(k), -np.ones(k), np.zeros(n), -budgets.covered]
    c, total = np.r_[costs.ravel(), np.zeros(n)], [np.arange(n * k + n) < n * k]
    whole = linprog(c, np.block(rows), limits, total, budgets.total, bounds=(0, 1))
    assert not free.all()
    assert np.sum(costs * lp.z) == pytest.approx(whole.fun)


@pytest.mark.parametrize("name", TIGHT)
def test_tight_limits_are_met(name):
    problem = POINTS.constrained(**TIGHT[name])
    assert problem.violations(neo.iterate(problem).cover) == []
    assert problem.violations(from_centres(problem, X[:6])) == []


def test_equal_loads_are_met_with_overlap_and_outliers():
    load = round(1.2 * DEMAND.sum() / 6)
    problem = POINTS.replace(alpha=0.2, beta=0.05).constrained(
        load=(DEMAND, load, load), memberships=(0, 2)
    )
    assert problem.violations(from_centres(problem, X[:6])) == []


def test_equal_rows_part_where_a_load_requires_it():
    points = np.repeat([[0.0], [1]], [450, 150], axis=0)
    problem = neo.Problem.from_points(points, 2).constrained(load=(np.full(600, 2), None, 600))
    assert problem.objective(from_centres(problem, np.array([[0.0], [1]]))) == pytest.approx(75)
    assert neo.solve(problem, bound=False, effort=0.1).objective == pytest.approx(75)


def test_a_load_that_forces_a_far_point_into_company():
    problem = neo.Problem.from_points([[0], [1], [2], [10], [11], [1e30]], 3)
    problem = problem.constrained(load=([1, 2, 3, 4, 5, 6], 7, 7))
    assert problem.is_feasible(from_centres(problem, np.array([[0], [10], [1e30]])))


def test_a_sample_is_solved_under_the_shares_and_the_scaled_loads():
    def solver(sample, rng, clock):
        [load], [share] = sample.constraints.loads, sample.constraints.shares
        assert (load.high, share.low, share.high) == (500, 0.3, 0.7)
        return neo.iterate(sample).cover.matrix

    problem = POINTS.constrained(load=(DEMAND, None, 1000), share=(EAST, 0.3, 0.7))
    found = from_sample(problem, np.random.default_rng(0), Clock(), solver=solver, share=0.5)
    assert not problem.budgets.violations(found)


@pytest.mark.parametrize("name", objectives.DENSITIES)
def test_the_optima_of_modularity_density(name):
    if (graph := name.split("-")[0]) not in ("karate", "lesmis"):
        data.path(graph)  # skips where the file is absent
    problem = neo.instances(name, data=data.ROOT)[name].problem
    result = neo.solve(problem, bound=False)
    assert -result.objective == pytest.approx(objectives.DENSITIES[name], abs=1e-6)
