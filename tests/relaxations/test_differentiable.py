"""The optimal value as a JAX function, against finite differences of an SDP stated here."""

import warnings

import cvxpy as cp
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import neo_opt as neo
from neo_opt.checker import GRAPH_OBJECTIVES

N, K, ALPHA, BETA, APART, LARGEST = 10, 3, 0.2, 0.1, (0, 1), 5
rng = np.random.default_rng(0)
X, WEIGHTS, COSTS = rng.normal(size=(N, 3)), rng.uniform(0.5, 2, N), rng.normal(size=N) / 4
X[1] = X[0] + 0.3
SQUARE = (lambda B: B + B.T)(rng.normal(size=(N, N)))
EDGES = np.triu((rng.random((N, N)) < 0.3) | np.eye(N, k=1, dtype=bool), 1).nonzero()
LINKS = np.r_[3, rng.uniform(0.5, 2, len(EDGES[0]) - 1)]
POINTS = neo.Problem.from_points(X, K, ALPHA, BETA)


def adjacency(links):
    A = np.zeros((N, N))
    A[EDGES] = links
    return A + A.T


def stated(kind, data):
    if kind in GRAPH_OBJECTIVES:
        A = adjacency(data) if data.ndim == 1 else data
        problem = neo.Problem.from_graph(A, K, ALPHA, BETA, objective=kind)
    else:
        costs = {"costs": COSTS} if kind == "quadratic" else {}
        make = getattr(neo.Problem, f"from_{kind}")
        problem = make(data, K, ALPHA, BETA, weights=WEIGHTS, **costs)
    return problem.constrained(cannot_link=[APART], max_size=LARGEST)


def optimum(kind, data):
    """Of min cᵀf − ⟨Q, M⟩, where M stands for Σ uuᵀ / wᵀu."""
    Q, c, w = (data + data.T) / 2 if kind != "points" else data @ data.T, COSTS, WEIGHTS
    if kind in ("points", "kernel"):
        Q, c = np.outer(w, w) * Q, w * np.diag(Q)
    elif kind in GRAPH_OBJECTIVES:
        A = adjacency(data) if data.ndim == 1 else Q - np.diag(np.diag(Q))
        minus_cut = A - np.diag(A.sum(axis=1))
        Q = {"ratio_cut": minus_cut, "modularity_density": A + minus_cut}.get(kind, A)
        c, w = np.zeros(N), A.sum(axis=1) if kind == "normalized_cut" else np.ones(N)
    M = cp.Variable((N, N), PSD=True)
    f = M @ w
    rows = [M >= 0, w @ cp.diag(M) == K, M[APART] == 0, cp.sum(M, axis=1) <= LARGEST * cp.diag(M)]
    rows += [cp.sum(f) == round((1 + ALPHA) * N), cp.sum(cp.minimum(f, 1)) >= round((1 - BETA) * N)]
    return cp.Problem(cp.Minimize(c @ f - cp.trace(Q @ M)), rows).solve("CLARABEL")


CASES = [
    ("points", X),
    ("kernel", X @ X.T + SQUARE / 4),
    ("quadratic", SQUARE),
    *((kind, LINKS) for kind in GRAPH_OBJECTIVES),
    ("normalized_cut", adjacency(LINKS)),
    ("modularity_density", adjacency(LINKS)),
]


@pytest.mark.parametrize(("kind", "data"), CASES, ids=[f"{k} {x.shape}" for k, x in CASES])
def test_value_and_gradient_agree_with_another_statement_of_the_sdp(kind, data):
    rng = np.random.default_rng(1)
    function = neo.differentiable(stated(kind, data))
    data = data * rng.uniform(0.8, 1.2, data.shape)  # not the problem's own, nor symmetric
    with jax.enable_x64(True):
        value, gradient = jax.device_get(jax.value_and_grad(function)(data))
    assert value == pytest.approx(optimum(kind, data), rel=1e-5)
    step = 1e-3 * rng.normal(size=data.shape)
    rise = (optimum(kind, data + step) - optimum(kind, data - step)) / 2
    assert np.vdot(gradient, step) == pytest.approx(rise, abs=2e-6 * np.linalg.norm(gradient))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_transformations_give_the_same_numbers_whatever_came_before(dtype, compilations):
    function, batch = neo.differentiable(POINTS), np.stack([X, X[::-1] ** 2, X]).astype(dtype)
    with jax.enable_x64(dtype is np.float64):
        value, gradient = jax.device_get(jax.value_and_grad(function)(batch[0]))
        compiled = jax.jit(jax.vmap(jax.value_and_grad(function)))
        values, gradients = jax.device_get(compiled(batch))
        compilations.clear()
        doubled = np.asarray(compiled(2 * batch)[0])
        assert not compilations
        slope = jax.jacfwd(lambda scale: jnp.log(function(scale * batch[0])))(dtype(2))
    assert value.dtype == values.dtype == gradients.dtype == dtype
    assert value == values[0] == values[2] != values[1]
    np.testing.assert_array_equal(gradients[2], gradient)
    np.testing.assert_allclose(doubled, 4 * values, rtol=1e-5)
    assert float(slope) == pytest.approx(1, rel=1e-5)
    assert not jax.config.jax_enable_x64


def test_rows_that_are_not_clustered_have_no_gradient():
    A, wider = np.pad(adjacency(LINKS), (1, 0)), np.pad(X, ((1, 0), (0, 0)))
    with warnings.catch_warnings(action="ignore", category=neo.InputWarning):
        graph = neo.Problem.from_graph(A, K)
        points = neo.Problem.from_points(wider, K, weights=np.arange(N + 1) > 0)
    for problem, data, bare, bare_data in [
        (graph, A, neo.Problem.from_graph(A[1:, 1:], K), A[1:, 1:]),
        (points, wider, neo.Problem.from_points(X, K), X),
    ]:
        gradient = np.asarray(jax.grad(neo.differentiable(problem))(data))
        expected = jax.grad(neo.differentiable(bare))(bare_data)
        assert not gradient[0].any()
        np.testing.assert_allclose(gradient[1:, -expected.shape[1] :], expected, atol=1e-6)


def test_the_low_rank_program_has_a_gradient_too():
    problem = neo.Problem.from_graph(neo.datasets.karate(), 3, 0.3)
    A = problem.adjacency.toarray()
    links, function = A[np.triu(A).nonzero()], neo.differentiable(problem, method="alm")
    step = 1e-3 * np.random.default_rng(0).normal(size=len(links))
    with jax.enable_x64(True):
        value, gradient = jax.device_get(jax.value_and_grad(function)(links))
        rise = (float(function(links + step)) - float(function(links - step))) / 2
    assert value == pytest.approx(neo.relax(problem, tol=1e-7).objective)
    assert gradient @ step == pytest.approx(rise, rel=1e-2)
    with pytest.raises(neo.InputError, match="can deadlock under jit"):
        jax.jit(function)(links)


def test_large_data_reaches_the_solver_whole_under_jit():
    wide = np.tile(X, 1000) / 1000**0.5
    function = neo.differentiable(POINTS)
    assert float(jax.jit(function)(wide)) == pytest.approx(float(function(X)), rel=1e-5)


def test_a_solve_that_did_not_converge_is_warned_of():
    function = neo.differentiable(POINTS, max_steps=5)
    for variant in (function, jax.jit(function)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            jax.block_until_ready(variant(X))
        assert any("did not converge" in str(warning.message) for warning in caught)


def test_second_derivatives_are_refused_rather_than_wrong():
    function = neo.differentiable(POINTS)
    with pytest.raises(neo.InputError, match="first derivatives only"):
        jax.grad(jax.grad(lambda scale: function(scale * X)))(1.0)


@pytest.mark.parametrize(
    ("kind", "given", "data", "message"),
    [
        ("points", X, X[1:], r"points of shape \(10, d\)"),
        ("points", X, X * np.nan, "must be finite"),
        ("points", X, X * 1j, "must be real"),
        ("kernel", SQUARE, X, r"a matrix of shape \(10, 10\)"),
        ("ratio_cut", LINKS, LINKS[1:], f"each of the {len(LINKS)} edges"),
        ("normalized_cut", LINKS, LINKS * (EDGES[0] > 0), "positive degrees; that of 0 is 0"),
    ],
)
def test_bad_data_is_named(kind, given, data, message):
    with pytest.raises(neo.InputError, match=message):
        neo.differentiable(stated(kind, given))(data)
