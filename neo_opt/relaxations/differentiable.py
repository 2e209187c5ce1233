"""The relaxation's optimal value as a JAX function of the data.

By the envelope theorem, its gradient is that of the Lagrangian with the solution and the
multipliers held fixed. So nothing is differentiated through the solver, which runs outside JAX's
trace, in double precision.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NoReturn, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Floats
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.errors import InputError, warn
from neo_opt.model.conditioning import graph_kernel
from neo_opt.model.names import Names
from neo_opt.model.problem import Problem, require_problem
from neo_opt.relaxations.relax import Method, configured, relax
from neo_opt.relaxations.relaxation import Relaxation
from neo_solvers import Status

# JAX copies a callback's larger arguments on another thread, and deadlocks if none is free.
_PIECE = 2**16

Solve: TypeAlias = Callable[[Problem], tuple[Relaxation, Floats]]
"""Gives a problem's relaxation, and a factor V of its X = W^(−1/2) Z W^(−1/2)."""


def differentiable(
    problem: Problem,
    tol: float = 1e-7,
    *,
    method: Method = "sdp",
    rank: int | None = None,
    max_steps: int | None = None,
) -> Callable[[ArrayLike], Array]:
    """The optimal value of the problem's relaxation, as a JAX function of its data.

    Each call solves the relaxation afresh, with the problem's k, budgets, weights of points and
    constraints, and warns if the solver did not converge. The value is not a proven bound.

    Parameters
    ----------
    problem : Problem
    tol, method, rank, max_steps
        As in `relax`. The SDP is convex, so its optimum is global. "alm" is far faster on many
        points, but finds a local optimum of the low-rank program, which can lie above it, and
        cannot run under ``jit`` or ``vmap``.

    Returns
    -------
    function
        It has first derivatives, and works under ``jit`` and ``vmap``. It takes one array: the
        points, with any number of columns; the kernel or quadratic form; or for a graph either the
        adjacency matrix A, or the weights of its edges in the order of ``np.triu(A).nonzero()``.
        A square matrix counts by its symmetric part, and an adjacency matrix without its diagonal.

    Examples
    --------
    >>> import jax
    >>> import neo_opt as neo
    >>> X = jax.numpy.array([[0.0], [1.0], [10.0], [11.0]])
    >>> value, gradient = jax.value_and_grad(neo.differentiable(neo.Problem.from_points(X, k=2)))(X)
    >>> round(float(value), 2), gradient.ravel().round(2).tolist()
    (1.0, [-1.0, 1.0, -1.0, 1.0])
    """
    require_problem("differentiable", problem)
    tol, method = _checks.number("tol", tol, 0, 1, ends="()"), configured(method)
    solve = partial(_solve, method=method, tol=tol, rank=rank, max_steps=max_steps)
    evaluate = _on_points if problem.graph is None else _on_graph
    function = _jax_function(partial(evaluate, problem, solve), hasattr(method, "descend"))

    def optimal_value(data: ArrayLike) -> Array:
        return function(_checked(problem, data))

    return optimal_value


def _jax_function(
    outside: Callable[[Floats], tuple[float, Floats]], needs_jax: bool
) -> Callable[[Array], Array]:
    """The JAX function whose value and gradient are computed outside the trace."""

    def joined(data: np.ndarray) -> np.ndarray:
        if not np.isfinite(data).all():
            raise InputError("the data must be finite; it holds NaN or infinity")
        return np.append(*outside(data.astype(float))).astype(data.dtype)

    @jax.custom_jvp
    @jax.jit
    def staged(data: Array) -> Array:
        if needs_jax:
            raise InputError(
                "a method that itself runs JAX can deadlock under jit, vmap or scan; use jax.grad "
                'outside them, or method="sdp"'
            )

        # Numbers cross as bytes: on the callback's thread, JAX may cut doubles to single precision.
        def callback(pieces: list[Array]) -> np.ndarray:
            numbers = np.concatenate(pieces).view(data.dtype).reshape(data.shape)
            return joined(numbers)[:, None].view(np.uint8)

        raw = lax.bitcast_convert_type(data, np.uint8).ravel()
        pieces = jnp.split(raw, np.arange(_PIECE, raw.size, _PIECE))
        shape = jax.ShapeDtypeStruct((1 + data.size, data.dtype.itemsize), np.uint8)
        raw = jax.pure_callback(callback, shape, pieces, vmap_method="sequential")
        return lax.bitcast_convert_type(raw, data.dtype)

    @staged.defjvp
    def _refuse(*_: object) -> NoReturn:
        raise InputError("the optimal value has first derivatives only")

    def value_and_gradient(data: Array) -> tuple[Array, Array]:
        # Errors, warnings and Ctrl-C reach the caller as they are only from a direct call.
        both = staged(data) if isinstance(data, jax.core.Tracer) else joined(np.asarray(data))
        return jnp.asarray(both[0]), jnp.asarray(both[1:].reshape(data.shape))

    @jax.custom_jvp
    def function(data: Array) -> Array:
        return value_and_gradient(data)[0]

    @function.defjvp
    def _slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        value, gradient = value_and_gradient(*primals)
        return value, jnp.sum(gradient * tangents[0])

    return function


def _checked(problem: Problem, data: ArrayLike) -> Array:
    """The data as an array of floats, of a shape that the problem takes."""
    rows, shape = len(problem.labels), np.shape(data)
    fits, wanted = shape == (rows, rows), f"a matrix of shape {(rows, rows)}"
    if problem.kind == "points":
        fits = len(shape) == 2 and shape[0] == rows and shape[1] > 0
        wanted = f"points of shape ({rows}, d)"
    elif problem.graph is not None:
        fits |= shape == (problem.graph.n_edges,)
        wanted += f", or a weight for each of the {problem.graph.n_edges:,} edges"
    if not fits or sparse.issparse(data):
        raise InputError(
            f"the optimal value takes {wanted}, in a dense array; "
            f"got a {type(data).__name__} of shape {shape}"
        )
    array = jnp.asarray(data)
    if jnp.iscomplexobj(array):
        raise InputError(f"the data must be real; got {array.dtype}")
    return array if array.dtype in (np.float32, np.float64) else array.astype(float)


def _solve(
    problem: Problem, method: Method, tol: float, rank: int | None, max_steps: int | None
) -> tuple[Relaxation, Floats]:
    relaxed = relax(problem, method, tol=tol, rank=rank, max_steps=max_steps, progress=False)
    if relaxed.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if relaxed.status is Status.INFEASIBLE:
        raise InputError(f"the relaxation has no optimal value: {relaxed.status.advice}")
    if relaxed.status is not Status.CONVERGED:
        warn(
            f"the relaxation did not converge to tol={tol:g} ({relaxed.status}), so its value and "
            "gradient are inexact; loosen tol, raise max_steps or try another method"
        )
    rows, roots = problem.active, np.sqrt(problem.weights)[:, None]
    if relaxed.full_Z is None:
        return relaxed, relaxed.Y[rows] / roots
    values, vectors = np.linalg.eigh(relaxed.Z[np.ix_(rows, rows)] / roots / roots.T)
    return relaxed, vectors[:, values > 0] * np.sqrt(values[values > 0])


def _on_points(problem: Problem, solve: Solve, data: Floats) -> tuple[float, Floats]:
    """The value and its gradient in points, a kernel or a quadratic form. No constraint moves.

    The objective is ⟨K, diag(Ze) − Z⟩, with K = XXᵀ for points, or else cᵀf − ⟨Q, W⁻¹ZW⁻¹⟩.
    """
    rows, are_points = problem.active, problem.kind == "points"
    used = rows if are_points else np.ix_(rows, rows)
    moved = replace(problem, data=(data if are_points else (data + data.T) / 2)[used])
    moved = moved.subset(np.arange(problem.n), problem.k, problem.alpha, problem.beta)
    relaxed, V = solve(moved.subject_to(problem.constraints))
    roots, gradient = np.sqrt(problem.weights)[:, None], np.zeros_like(data)
    Y = V / roots if problem.kind == "quadratic" else V * roots
    sums = np.zeros(problem.n) if problem.kind == "quadratic" else Y @ Y.sum(axis=0)
    if are_points:
        X = moved.kernel.coordinates()  # centred, which keeps the digits
        gradient[used] = 2 * (sums[:, None] * X - Y @ (Y.T @ X))
    else:
        gradient[used] = np.diag(sums) - Y @ Y.T
    return relaxed.objective, gradient


def _on_graph(problem: Problem, solve: Solve, data: Floats) -> tuple[float, Floats]:
    """The value and its gradient in the weights of edges, which move the degrees δ too.

    With M = W⁻¹ZW⁻¹, the objective is cut · δᵀdiag(M) − (cut + within)⟨A, M⟩. For the normalized
    cut, δ is w, which two constraints hold: the Lagrangian gains λ(wᵀdiag(M) − k) + μᵀ(f − Mw).
    All other constraints on M are homogeneous, so stationarity along M gives λ.
    """
    rows, names = problem.active, Names(problem.labels, problem.active)
    if data.ndim == 1:
        upper = sparse.triu(problem.data, format="csr").tocoo()
        half = sparse.csr_array((data, upper.coords), upper.shape)
    else:
        half = sparse.csr_array(np.triu(data + data.T, 1)[np.ix_(rows, rows)] / 2)
    links, is_normalized = half + half.T, problem.kind == "normalized_cut"
    w = links.sum(axis=1) if is_normalized else problem.weights
    if w.min() <= 0:
        raise InputError(
            f"the normalized cut needs positive degrees; that of {names.spelled([w.argmin()])} "
            f"is {w.min():g}"
        )
    kernel, balanced = graph_kernel(links, problem.kind, names)
    relaxed, V = solve(replace(problem, kernel=kernel, weights=balanced, data=links))
    U, mu, (cut, within) = V / np.sqrt(w)[:, None], relaxed.mu[rows], GRAPH_OBJECTIVES[problem.kind]
    diagonal = np.sum(U * U, axis=1)
    in_degrees = cut * diagonal
    if is_normalized:
        of_trace = (mu @ relaxed.f[rows] - relaxed.objective) / problem.k
        in_degrees = of_trace * diagonal - U @ (mu @ U)
    if data.ndim == 1:
        i, j = upper.coords
        in_links = -(cut + within) * np.sum(U[i] * U[j], axis=1)
        return relaxed.objective, in_degrees[i] + in_degrees[j] + 2 * in_links
    gradient = np.zeros_like(data)
    gradient[np.ix_(rows, rows)] = in_degrees - (cut + within) * U @ U.T
    np.fill_diagonal(gradient, 0)
    return relaxed.objective, (gradient + gradient.T) / 2
