"""The splitting, on semidefinite programs with known optima that are not clustering."""

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

from neo_solvers import Splitting, Status, run


def solved(C, trace, prox, dual=None):
    """The solver after its run, and the objective ⟨C, X⟩."""
    start = np.random.default_rng(0).normal(size=(len(C), 1))
    solver = Splitting(C.__matmul__, trace, prox, start / np.linalg.norm(start), dual)
    outcome = run(solver.steps(tol=1e-8 * trace), max_steps=3000)
    assert outcome.status is Status.CONVERGED
    assert np.sum(outcome.state**2) == pytest.approx(trace)
    return solver, np.vdot(outcome.state, C @ outcome.state)


def unit_diagonal(T, penalty, Z):
    Z[:] = T
    np.fill_diagonal(Z, 1)


def cut_matrix(graph):
    return nx.laplacian_matrix(graph).toarray() / 4


@pytest.mark.parametrize("n", [1, 10, 150])
def test_without_constraints_it_finds_the_top_eigenvalue(n):
    C = np.random.default_rng(n).normal(size=(n, n)) / np.sqrt(8 * n)
    C += C.T
    solver, value = solved(C, 2.0, lambda T, penalty, Z: np.copyto(Z, T))
    assert value == pytest.approx(2 * np.linalg.eigvalsh(C)[-1], rel=1e-7)
    assert solver.factor.shape == (n, 1)


@pytest.mark.parametrize(
    ("graph", "optimum"),
    [
        (nx.cycle_graph(5), (25 + 5 * np.sqrt(5)) / 8),
        (nx.petersen_graph(), 12.5),
        (nx.hypercube_graph(7), 448),  # bipartite, so every edge is cut
    ],
    ids=["pentagon", "Petersen", "cube"],
)
def test_the_relaxation_of_max_cut(graph, optimum):
    assert solved(cut_matrix(graph), len(graph), unit_diagonal)[1] == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("graph", "theta"),
    [
        (nx.cycle_graph(5), np.sqrt(5)),
        (nx.petersen_graph(), 4),
        (nx.paley_graph(101).to_undirected(), np.sqrt(101)),  # the rank must grow to about 50
    ],
    ids=["pentagon", "Petersen", "Paley"],
)
def test_lovasz_numbers(graph, theta):
    n, apart = len(graph), nx.to_numpy_array(graph) == 0
    _, value = solved(np.ones((n, n)) / n, 1.0, lambda T, _, Z: np.multiply(T, apart, out=Z))
    assert n * value == pytest.approx(theta, rel=1e-5)


def test_sparse_principal_components_agree_with_cvxpy():
    samples = np.random.default_rng(1).normal(size=(30, 12))
    C, price = samples.T @ samples / 30, 0.1

    def shrink(T, penalty, Z):
        Z[:] = np.sign(T) * np.maximum(abs(T) - price / penalty, 0)

    solver, value = solved(C, 1.0, shrink)
    X = cp.Variable((12, 12), PSD=True)
    objective = cp.Maximize(cp.trace(C @ X) - price * cp.sum(cp.abs(X)))
    optimum = cp.Problem(objective, [cp.trace(X) == 1]).solve("CLARABEL")
    assert value - price * abs(solver.Z).sum() == pytest.approx(optimum, rel=1e-6)


def test_the_dual_bounds_the_optimum_after_every_step():
    C = cut_matrix(nx.petersen_graph())
    solver, ceilings = Splitting(C.__matmul__, 10, unit_diagonal, np.ones((10, 1))), []
    for _ in zip(range(80), solver.steps(), strict=False):
        top = solver.dual_pairs().values[0]
        ceilings.append(10 * top - np.vdot(solver.dual(), solver.Z))
    assert min(ceilings) >= 12.5 - 1e-12
    assert ceilings[-1] == pytest.approx(12.5)


def test_single_precision_gives_way_to_double():
    C = cut_matrix(nx.gnp_random_graph(100, 0.1, seed=0))
    solver, value = solved(C, 100, unit_diagonal, np.zeros((100, 100), np.float32))
    assert solver.T.dtype == np.float64
    ceiling = 100 * np.linalg.eigvalsh(C + solver.dual())[-1] - solver.dual().trace()
    assert value == pytest.approx(ceiling, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-3, 1e2])
def test_the_penalty_follows_the_scale(scale):
    C = cut_matrix(nx.gnp_random_graph(30, 0.3, seed=0))
    (plain, value), (scaled, other) = (solved(s * C, 30, unit_diagonal) for s in (1, scale))
    assert other == pytest.approx(scale * value)
    assert 0.1 < scaled.penalty / (scale * plain.penalty) < 10
