"""`relax` on small problems. They share their shapes, because each new shape is compiled."""

import jax
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import neo_opt as neo
from benchmarks.measure import allocated
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.lowrank.operator import JaxOperator
from neo_opt.relaxations.lowrank.program import LowRank
from neo_opt.relaxations.printed import PrintedProgram
from neo_solvers import ALM, Lagrangian, check_gradient
from tests.truth import tiny_problems

N, RANK = 12, 5
METHODS = ["alm", "palm", "admm"]


def points(seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(N, 2)) + 3 * rng.integers(0, 2, (N, 2))


def stated(X=None, k=3, alpha=0.25, beta=0.0, **options):
    return neo.Problem.from_points(points() if X is None else X, k, alpha, beta, **options)


def relax(problem, method="alm", **options):
    return neo.relax(problem, method, rank=RANK, **options)


@settings(max_examples=15)
@given(tiny_problems)
def test_the_sdp_is_below_every_cover_and_rounds_to_one(case):
    relaxed = neo.relax(case.problem, neo.SDP(integer_budgets=True))
    assert relaxed.objective <= case.optimum() + 1e-5
    for rule in ("best", "counts", "top", "scaled"):
        assert case.is_feasible(relaxed.round(rule))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_low_rank_points_are_feasible_for_the_sdp(method, seed):
    rng = np.random.default_rng(seed)
    k, beta = int(rng.integers(1, 4)), rng.choice([0, 0.2])
    budgets = k, rng.uniform(-beta, k - 1), beta
    problem = stated(points(seed), *budgets, weights=rng.uniform(0.5, 2, N))
    relaxed = relax(problem, method, seed=seed)
    assert relaxed.status is neo.Status.CONVERGED
    assert relaxed.objective >= neo.relax(problem, "sdp").objective - 1e-4 * problem.d.sum()
    assert problem.is_feasible(relaxed.round())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("k", "alpha", "beta", "clusters_of_all"),
    [(1, 0, 0, 1), (3, 2, 0, 3), (N, 0, 0, 0)],
    ids=["one cluster", "full overlap", "singletons"],
)
def test_budgets_that_leave_one_answer(method, k, alpha, beta, clusters_of_all):
    problem = stated(k=k, alpha=alpha, beta=beta)
    relaxed = neo.relax(problem, method, rank=N if k == N else RANK)
    scatter = N * points().var(axis=0).sum()
    assert relaxed.objective == pytest.approx(clusters_of_all * scatter, abs=1e-3 * scatter)
    assert problem.objective(relaxed.round()) == pytest.approx(clusters_of_all * scatter)


@pytest.mark.parametrize("method", [*METHODS, "sdp", "printed"])
def test_equal_points_cost_nothing(method):
    problem = stated(np.ones((N, 2)), alpha=-0.25, beta=0.25)
    relaxed = relax(problem, method)
    assert relaxed.objective == pytest.approx(0, abs=1e-9)
    assert problem.is_feasible(relaxed.round())


@pytest.mark.parametrize("method", ["alm", "sdp"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
def test_units_do_not_matter(method, scale, offset):
    plain, moved = relax(stated(), method), relax(stated(scale * points() + offset), method)
    assert moved.objective / scale**2 == pytest.approx(plain.objective, rel=1e-4)


@pytest.mark.parametrize("form", ["sparse", "kernel"])
def test_points_may_come_in_any_form(form):
    X = points() * (points(1) > 2)
    problem = stated(sparse.csr_array(X))
    if form == "kernel":
        problem = neo.Problem.from_kernel(X @ X.T, 3, 0.25)
    assert relax(problem).objective == pytest.approx(relax(stated(X)).objective, rel=1e-3)


def test_jax_multiplies_by_sparse_features_as_scipy_does():
    X = sparse.random_array((300, 200), density=0.02, format="csr", rng=0)
    kernel, block = neo.Problem.from_points(X, 3).kernel, np.random.default_rng(0).random((300, 4))
    with jax.enable_x64(True):
        operator = JaxOperator.of(kernel)
        assert not any(isinstance(factor, jax.Array) for factor in operator.factors)
        product, gradient = jax.jit(lambda C, V: (C @ V, jax.grad(C.quadratic)(V)))(operator, block)
    expected = X.toarray() @ X.toarray().T @ block
    np.testing.assert_allclose(product, expected, atol=1e-12)
    np.testing.assert_allclose(gradient, 2 * expected, atol=1e-12)


def test_a_subclass_keeps_the_step_limit_of_its_class():
    class Patient(neo.ADMM):
        pass

    assert Patient().max_steps == neo.ADMM().max_steps > 500
    relaxed = relax(stated(), neo.ADMM(max_steps=2))
    assert (relaxed.status, len(relaxed.trace)) == (neo.Status.ITERATION_LIMIT, 3)


@pytest.mark.parametrize("method", ["alm", "sdp"])
def test_isolated_nodes_get_rows_of_zeros(method):
    graph = nx.Graph()
    graph.add_node("alone")
    graph.update(nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(4)))
    with pytest.warns(neo.InputWarning, match="1 isolated"):
        problem = neo.Problem.from_graph(graph, 2)
    relaxed = neo.relax(problem, method)
    assert relaxed.objective == pytest.approx(-2, abs=1e-5)
    assert not relaxed.Z[0].any()
    assert sorted(relaxed.round().clusters()) == [[0, 1, 2], [3, 4, 5, 6]]


@pytest.mark.parametrize("method", [*METHODS, "sdp", "printed"])
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_steps": 1}, neo.Status.ITERATION_LIMIT), ({"time_limit": 0}, neo.Status.TIME_LIMIT)],
)
def test_a_limit_is_reported_and_the_point_still_rounds(method, limit, status):
    problem = stated()
    tol = 1e-13 if "time_limit" in limit else None
    relaxed = relax(problem, method, tol=tol, **limit)
    assert relaxed.status is status
    assert problem.is_feasible(relaxed.round())


@pytest.mark.parametrize("method", [*METHODS, "printed"])
def test_one_trace_and_one_callback_for_all(method):
    seen = []

    def callback(step):
        seen.append(step.state.objective)
        return len(seen) == 3

    relaxed = relax(stated(), method, callback=callback)
    assert relaxed.status is neo.Status.INTERRUPTED
    assert relaxed.trace["objective"].tolist() == pytest.approx(seen)
    columns = ["objective", "infeasibility", "stationarity", "penalty", "evaluations", "time"]
    assert relaxed.trace.columns.tolist() == columns
    assert "not a bound" in repr(relaxed)


@pytest.mark.parametrize("method", METHODS)
def test_an_earlier_relaxation_saves_most_of_the_work(method):
    cold = relax(stated(beta=0.1), method)
    warm = relax(stated(beta=0.1), method, init=cold)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-4)
    assert warm.trace["evaluations"].iloc[-1] < cold.trace["evaluations"].iloc[-1] / 3


def test_a_cover_is_a_point_of_the_relaxation():
    problem = stated()
    cover = relax(problem).round()
    start = relax(problem, init=cover, max_steps=0)
    assert start.objective == pytest.approx(problem.objective(cover), rel=0.05)
    assert relax(problem, init=cover).objective <= problem.objective(cover)


@pytest.mark.parametrize("k", [2, 4])
def test_a_start_may_be_of_other_parameters(k):
    earlier, problem = relax(stated()), stated(k=k, alpha=0.5)
    cold = relax(problem).objective
    for init in (earlier, earlier.round(), neo.relax(stated(), "sdp")):
        assert relax(problem, init=init).objective == pytest.approx(cold, rel=0.02)


def test_a_sweep_compiles_once_and_repeats(compilations):
    first = relax(stated())
    compiled = len(compilations)
    for seed, (k, alpha, beta) in enumerate([(2, 0.1, 0), (3, 0.5, 0.1), (4, 0, 0.2)]):
        relax(stated(points(seed), k, alpha, beta), seed=seed, tol=10.0 ** -(3 + seed))
    assert len(compilations) == compiled
    np.testing.assert_array_equal(relax(stated(), ALM()).Y, first.Y)
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize(
    "constraints",
    [{}, {"min_size": 4, "max_size": 6, "must_link": [(0, 1), (1, 2)], "cannot_link": [(0, 3)]}],
)
def test_the_gradients_are_right(constraints):
    rng = np.random.default_rng(0)
    scaled = Scaled(stated(weights=rng.uniform(0.5, 2, N)).constrained(**constraints))
    V = rng.random((N, 2)) ** 3
    with jax.enable_x64(True):
        program = LowRank.of(scaled)
        shapes = jax.eval_shape(lambda: {n: c.value for n, c in program.constraints(V).items()})
        multipliers = {name: rng.normal(size=value.shape) for name, value in shapes.items()}
        lagrangian = Lagrangian(program, multipliers, 3.0)
        assert check_gradient(jax.jit(lambda x: lagrangian(x)), V) < 1e-6
    printed = PrintedProgram(scaled, 2)
    multipliers = -rng.random(printed.residuals(printed.start(V)).shape)
    value, gradient = (
        lambda x, i=i: printed.lagrangian(np.asarray(x), multipliers, 3.0)[i] for i in (0, 1)
    )
    assert check_gradient(value, printed.start(V), gradient) < 1e-6


def test_the_cvxpy_model_is_open_and_any_solver_will_do():
    relaxed = neo.relax(stated(), "sdp", solver="clarabel")
    model = relaxed.model
    assert model.problem.solver_stats.solver_name == "CLARABEL"
    assert model.unit * model.problem.value == pytest.approx(relaxed.objective)
    assert relaxed.objective == pytest.approx(neo.relax(stated(), "sdp").objective, rel=1e-5)
    np.testing.assert_allclose(model.Z.value, relaxed.Z)
    assert model.constraints["counts"].dual_value.shape == (N,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "newton"}, "method must be one of 'alm'"),
        ({"method": ALM}, "method must be one of 'alm'"),
        ({"rank": 0}, "rank must be an integer of at least 1"),
        ({"tol": 0}, "tol must be a number"),
        ({"time_limit": -1}, "time_limit must be a number"),
        ({"solver": "SCS"}, 'needs method="sdp"'),
        ({"method": "sdp", "solver": "abacus"}, "solver must be one of"),
        ({"method": "sdp", "solver": "scipy"}, "cannot solve semidefinite"),
        ({"init": np.ones((3, 3))}, "3 rows"),
        ({"term": 3}, "term 0 must be a function"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(neo.InputError, match=message):
        neo.relax(stated(), **options)


def test_what_is_not_a_problem_is_refused():
    with pytest.raises(neo.InputError, match="relax takes a Problem"):
        neo.relax(points())


def test_the_sdp_takes_no_more_memory_than_it_says():
    problem = stated(np.random.default_rng(0).normal(size=(120, 2)))
    neo.relax(stated(), "sdp")
    _, megabytes = allocated(lambda: neo.relax(problem, "sdp", max_steps=2))
    assert megabytes < 2_000 * 120**2 / 1e6


def test_the_sdp_refuses_a_large_problem_at_once():
    with pytest.raises(neo.TooLargeError, match=r'GB\. Use method="alm"'):
        neo.relax(stated(np.arange(100_000.0)[:, None]), "sdp")
