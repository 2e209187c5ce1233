"""Kernels as operators. Points, graphs and precomputed kernels differ only here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints, Matrix, Members

# Products with a cover are taken this many entries at a time, so that none is n × k.
_BLOCK = 1 << 22


class Kernel(ABC):
    """A symmetric n × n matrix K, known by its products and its diagonal."""

    @abstractmethod
    def __matmul__(self, block: Floats) -> Floats:
        """K times a vector or a block of column vectors."""

    @abstractmethod
    def diagonal(self) -> Floats:
        """The entries Kᵢᵢ."""

    @property
    @abstractmethod
    def dense(self) -> Floats:
        """K as a new n × n array."""

    @abstractmethod
    def scaled(self, factors: Floats) -> Kernel:
        """The kernel diag(factors) K diag(factors)."""

    @abstractmethod
    def subset(self, rows: Ints) -> Kernel:
        """The kernel among these points."""

    @abstractmethod
    def quadratic(self, vectors: sparse.csr_array) -> Floats:
        """uᵀKu for each row u of a sparse matrix."""

    def scatter(self, weights: Floats, members: Members) -> Floats:
        """Each cluster's weighted sum of squared distances to its mean; 0 for an empty one."""
        weighted = _weighted_clusters(members, weights)
        volumes = weighted.sum(axis=1)
        return weighted @ self.diagonal() - self.quadratic(weighted) / np.where(volumes, volumes, 1)


@dataclass(frozen=True, eq=False)
class MatrixKernel(Kernel):
    """A kernel given by its entries: dense if precomputed, sparse for a graph."""

    matrix: Matrix

    def __matmul__(self, block: Floats) -> Floats:
        return self.matrix @ block

    def diagonal(self) -> Floats:
        return self.matrix.diagonal()

    @property
    def dense(self) -> Floats:
        return np.array(as_dense(self.matrix))

    def scaled(self, factors: Floats) -> MatrixKernel:
        if isinstance(self.matrix, np.ndarray):
            return MatrixKernel(self.matrix * np.outer(factors, factors))
        data, indices, indptr = self.matrix.data, self.matrix.indices, self.matrix.indptr
        products = np.repeat(factors, np.diff(indptr)) * factors[indices]
        return MatrixKernel(sparse.csr_array((data * products, indices, indptr), self.matrix.shape))

    def subset(self, rows: Ints) -> MatrixKernel:
        return MatrixKernel(self.matrix[np.ix_(rows, rows)])

    def quadratic(self, vectors: sparse.csr_array) -> Floats:
        blocks = _row_blocks(vectors, self.matrix)
        return np.concatenate([rows.multiply(rows @ self.matrix).sum(axis=1) for rows in blocks])


@dataclass(frozen=True, eq=False)
class FeatureKernel(Kernel):
    """The kernel X Xᵀ of points X, dense or sparse, which is never formed."""

    features: Matrix

    def __matmul__(self, block: Floats) -> Floats:
        return self.features @ (self.features.T @ block)

    def diagonal(self) -> Floats:
        return _squared_rows(self.features)

    @property
    def dense(self) -> Floats:
        return as_dense(self.features @ self.features.T)

    def scaled(self, factors: Floats) -> FeatureKernel:
        return FeatureKernel(sparse.diags_array(factors, format="csr") @ self.features)

    def subset(self, rows: Ints) -> FeatureKernel:
        return FeatureKernel(self.features[rows])

    def quadratic(self, vectors: sparse.csr_array) -> Floats:
        blocks = _row_blocks(vectors, self.features)
        return np.concatenate([_squared_rows(rows @ self.features) for rows in blocks])

    def scatter(self, weights: Floats, members: Members) -> Floats:
        if not isinstance(self.features, np.ndarray):
            return np.maximum(super().scatter(weights, members), 0)
        # Measuring from the mean keeps its digits where clusters are tight and far apart.
        weighted = _weighted_clusters(members, weights)
        scatter = np.zeros(members.shape[1])
        for cluster in np.flatnonzero(np.diff(weighted.indptr)):
            span = slice(*weighted.indptr[cluster : cluster + 2])
            points, w = self.features[weighted.indices[span]], weighted.data[span]
            points -= points[w.argmax()].copy()
            points -= np.einsum("i,ij->j", w, points) / w.sum()
            scatter[cluster] = np.sum(w * _squared_rows(points))
        return scatter


def as_dense(matrix: Matrix) -> Floats:
    """The matrix as an array, which is the matrix itself if that is one."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def centred_points(points: Matrix, weights: Floats) -> FeatureKernel:
    """The kernel of points moved to their mean: no objective changes, and no digits are lost.

    Sparse points move only along columns that are mostly filled, so they stay sparse.
    """
    if isinstance(points, np.ndarray):
        points = points - points[weights.argmax()]
        points -= np.einsum("i,ij->j", weights, points) / weights.sum()
        return FeatureKernel(points)
    filled = np.bincount(points.indices, minlength=points.shape[1]) > points.shape[0] / 2
    if filled.any():
        mean = sparse.csr_array([np.where(filled, weights @ points / weights.sum(), 0)])
        points = points - sparse.csr_array(np.ones((points.shape[0], 1))) @ mean
    return FeatureKernel(points)


def centred_matrix(matrix: Matrix, weights: Floats) -> MatrixKernel:
    """A precomputed kernel, moved to its mean in feature space if it is dense."""
    if isinstance(matrix, np.ndarray):
        shares, heaviest = weights / weights.sum(), weights.argmax()
        matrix = matrix - matrix[heaviest, heaviest]  # exact where an offset dominates
        means = np.einsum("ij,j->i", matrix, shares)
        means -= np.sum(shares * means) / 2
        matrix -= np.add.outer(means, means)
    return MatrixKernel(matrix)


def _weighted_clusters(members: Members, weights: Floats) -> sparse.csr_array:
    """The k × n matrix UᵀW."""
    clusters = members.T.tocsr()
    entries = weights[clusters.indices], clusters.indices, clusters.indptr
    return sparse.csr_array(entries, shape=clusters.shape)


def _row_blocks(vectors: sparse.csr_array, factor: Matrix) -> list[sparse.csr_array]:
    """Runs of rows whose product with `factor` has about `_BLOCK` entries."""
    if isinstance(factor, np.ndarray):
        entries = np.full(vectors.shape[0], factor.shape[1])
    else:
        entries = np.diff(vectors.indptr) * (factor.nnz / factor.shape[0])
    cuts = 1 + np.flatnonzero(np.diff(np.cumsum(entries) // _BLOCK))
    if len(cuts) == 0:
        return [vectors]
    return [vectors[a:b] for a, b in zip([0, *cuts], [*cuts, len(entries)], strict=True)]


def _squared_rows(matrix: Matrix) -> Floats:
    if isinstance(matrix, np.ndarray):
        return np.einsum("ij,ij->i", matrix, matrix)
    return matrix.multiply(matrix).sum(axis=1)
