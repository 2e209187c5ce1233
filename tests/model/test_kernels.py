import numpy as np
import pytest
from scipy import sparse

from neo_opt.model import kernels
from neo_opt.model.conditioning import centred_matrix, centred_points
from neo_opt.model.kernels import FeatureKernel, MatrixKernel, as_dense

RNG = np.random.default_rng(0)
X = RNG.normal(size=(9, 4)) * (RNG.random((9, 4)) < [1, 0.3, 0.3, 0.7])
K, W = X @ X.T, RNG.uniform(0.5, 2, 9)
U = np.column_stack([RNG.random((9, 3)) < 0.6, np.zeros(9, bool), np.arange(9) == 4])
KERNELS = {
    "points": FeatureKernel(X),
    "sparse points": FeatureKernel(sparse.csr_array(X)),
    "matrix": MatrixKernel(K),
    "sparse matrix": MatrixKernel(sparse.csr_array(K)),
}
CENTRED = {
    "centred points": centred_points(X, W),
    "centred sparse points": centred_points(sparse.csr_array(X), W),
    "centred matrix": centred_matrix(K, W),
}


@pytest.mark.parametrize("name", KERNELS)
def test_every_operation_agrees_with_the_matrix(name):
    kernel, rows = KERNELS[name], np.array([7, 2, 3])
    for found, expected in [
        (kernel.dense, K),
        (kernel.diagonal(), K.diagonal()),
        (kernel @ W, K @ W),
        (kernel @ X, K @ X),
        (kernel.scaled(W).dense, np.diag(W) @ K @ np.diag(W)),
        (kernel.subset(rows).dense, K[rows][:, rows]),
        (kernel.shifted(W).dense, K + np.diag(W)),
        (kernel.compact().dense, K),
        (kernel.distances(), ((X[:, None] - X) ** 2).sum(axis=2)),
        (as_dense(kernel.coordinates() @ kernel.coordinates().T), K),
        (kernel.quadratic(sparse.csr_array(X.T)), (X.T @ K @ X).diagonal()),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-12)
    assert not np.shares_memory(kernel.dense, K)


@pytest.mark.parametrize("cancellation", [0, 1e9])
@pytest.mark.parametrize("block", [1, 1 << 22])
@pytest.mark.parametrize("name", KERNELS | CENTRED)
def test_scatter_is_half_the_mean_squared_distance_between_members(
    name, block, cancellation, monkeypatch
):
    monkeypatch.setattr(kernels, "_CANCELLATION", cancellation)
    monkeypatch.setattr(kernels, "_BLOCK", block)
    squares = ((X[:, None] - X) ** 2).sum(axis=2)
    expected = [w @ squares @ w / (2 * w.sum()) if w.any() else 0 for w in U.T * W]
    found = (KERNELS | CENTRED)[name].scatter(W, sparse.csr_array(U))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_tight_clusters_far_apart_keep_their_digits():
    points = np.array([[0.0], [1], [1e9], [1e9 + 1]])
    members = sparse.csr_array(np.repeat(np.eye(2, dtype=bool), 2, axis=0))
    scatter = centred_points(points, np.ones(4)).scatter(np.ones(4), members)
    assert scatter.tolist() == [0.5, 0.5]


def test_a_far_point_of_no_weight_costs_the_others_no_digits():
    kernel = centred_points(np.array([[1e12], [0.1], [0.3]]), np.array([1e-30, 1, 1]))
    np.testing.assert_allclose(kernel.features[1:, 0], [-0.1, 0.1], rtol=1e-14)


def test_an_offset_of_a_kernel_is_taken_off_exactly():
    whole = np.round(8 * K)
    plain, moved = (centred_matrix(matrix, W).dense for matrix in (whole, whole + 2.0**45))
    np.testing.assert_array_equal(moved, plain)
