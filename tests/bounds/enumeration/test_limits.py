"""What the exact search says when it cannot finish, or must not start."""

import numpy as np
import pytest

import neo_opt as neo
from neo_opt.bounds.enumeration import exact_steps, proof, tables
from neo_opt.errors import InputError, TooLargeError
from neo_solvers import Clock, Status
from tests.bounds.enumeration.cases import awkward, poor_cover
from tests.truth import tiny


def cloud(n, k=5, scale=1.0, weight=1.0):
    """Points without clusters: the hardest kind to prove."""
    X = scale * np.random.default_rng(0).normal(size=(n, 6))
    return neo.Problem.from_points(X, k, 0.2, 0.1, weights=np.full(n, weight))


def last_step(problem, tol=1e-6, clock=None):
    *_, last = exact_steps(problem, poor_cover(problem), -np.inf, tol, clock or Clock())
    return last


@pytest.mark.parametrize("family", ["indefinite", "sparse_points", "components"])
def test_a_search_stopped_after_any_step_has_a_cover_and_a_valid_bound(family, monkeypatch):
    monkeypatch.setattr(proof, "_SECONDS_A_STEP", 0.0)
    monkeypatch.setattr(tables, "WORK_A_STEP", 1)
    case = awkward(3, family, n=6, k=3, total=8, covered=5)
    problem, optimum, stops = case.problem, case.optimum(), []
    for steps in (2**power for power in range(12)):
        clock = Clock()
        for count, step in enumerate(exact_steps(problem, poor_cover(problem), -np.inf, 0, clock)):
            if count + 1 == steps:
                clock.interrupt()
            last = step
        stops.append(last.status)
        assert case.is_feasible(problem.cover(last.state.members))
        assert last.state.lower_bound - 1e-12 <= optimum <= last.state.objective + 1e-12
        assert (last.status is Status.OPTIMAL) == (last.record["gap"] == 0)
    assert (stops[0], stops[-1]) == (Status.INTERRUPTED, Status.OPTIMAL)


@pytest.mark.parametrize("seconds", [0, 1])
def test_a_time_limit_gives_the_best_cover_and_the_bound_reached(seconds):
    problem = cloud(150)
    result = neo.solve(problem, exact=True, effort=0.05, time_limit=seconds)
    assert result.status is Status.TIME_LIMIT
    assert problem.is_feasible(result.cover)
    other = neo.solve(problem, seed=1, effort=0.05, bound=False)
    assert 0 <= result.lower_bound < min(result.objective, other.objective)


def test_bound_incumbent_and_gap_are_reported_on_the_way():
    problem = cloud(14, k=3)
    trace = neo.solve(problem, exact=True, effort=0, bound=False).trace.query("stage == 'exact'")
    assert trace.objective.is_monotonic_decreasing
    assert trace.lower_bound.is_monotonic_increasing
    assert trace.gap.iloc[0] > 1e-6 >= trace.gap.iloc[-1]
    assert trace.nodes.iloc[-1] > 0


@pytest.mark.parametrize("tol", [0, 0.05, 0.5])
@pytest.mark.parametrize("seed", range(12))
def test_optimal_means_within_the_tolerance(seed, tol):
    case = tiny(seed)
    last = last_step(case.problem, tol)
    assert last.status is Status.OPTIMAL
    assert last.state.lower_bound <= case.optimum() + 1e-10
    assert case.problem.gap(last.state.objective, last.state.lower_bound) <= tol


@pytest.mark.parametrize(("scale", "weight"), [(1, 1e-200), (1, 1e200), (1e-100, 1), (1e100, 1)])
def test_extreme_units_change_no_optimum(scale, weight):
    last = last_step(cloud(12, 3, scale, weight))
    assert last.status is Status.OPTIMAL
    plain = last_step(cloud(12, 3)).state.objective
    assert last.state.objective / (weight * scale**2) == pytest.approx(plain)


def test_sums_that_would_overflow_are_refused():
    with pytest.raises(InputError, match="scale"):
        last_step(cloud(12, 3, scale=1e152))


def test_a_large_problem_is_refused_unless_it_has_a_time_limit():
    problem = cloud(proof.MAX_POINTS + 1)
    with pytest.raises(TooLargeError, match="without exact=True"):
        last_step(problem)
    last = last_step(problem, clock=Clock(1000))
    assert (last.status, last.state.nodes, last.state.lower_bound) == (Status.TIME_LIMIT, 0, 0)


def test_an_infeasible_start_is_refused():
    start = poor_cover(cloud(12, 3))
    with pytest.raises(InputError, match="feasible start; got 3 clusters, not 4"):
        next(exact_steps(cloud(12, 4), start, -np.inf, 1e-6, Clock()))
