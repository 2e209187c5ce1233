"""Kernels as operators. Points, graphs and precomputed kernels differ only here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints, Matrix, Members

# Products with a cover are taken this many entries at a time, so that none is n × k.
_BLOCK = 1 << 22
# A difference is trusted if it is at least this share of its terms, and far from underflow.
_CANCELLATION, _UNDERFLOW = 1e-2, 1e-280
_LEAST_POSITIVE = 5e-324


class Kernel(ABC):
    """A symmetric n × n matrix K, known by its products and its diagonal."""

    @property
    @abstractmethod
    def factors(self) -> tuple[Matrix, ...]:
        """The dense or sparse matrices whose product is K: (X, Xᵀ) for points, and else (K,)."""

    @property
    def rows(self) -> tuple[Matrix, bool]:
        """What is stored, a row a point, and whether that is X with K = XXᵀ, rather than K."""
        return self.factors[0], len(self.factors) == 2

    @property
    def size(self) -> int:
        """The number of stored entries, to which the work of a product is proportional."""
        return self.factors[0].size

    @property
    def is_sparse(self) -> bool:
        """Whether the entries are stored sparsely."""
        return sparse.issparse(self.factors[0])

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

    @abstractmethod
    def distances(self) -> Floats:
        """The n × n squared distances Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ, each with a small relative error."""

    @abstractmethod
    def coordinates(self) -> Matrix:
        """Points whose inner products are the positive part of K."""

    @abstractmethod
    def _scatter_of(self, rows: Ints, weights: Floats) -> float:
        """The scatter of one cluster, from differences, which lose no digits."""

    def shifted(self, diagonal: Floats) -> Kernel:
        """The kernel K + diag(diagonal), by its entries."""
        stored, is_factor = self.rows
        return MatrixKernel((self.dense if is_factor else stored) + sparse.diags_array(diagonal))

    def mixed(self, shares: sparse.csr_array) -> Kernel:
        """The kernel SKSᵀ among mixtures of the points, which are the rows of S."""
        stored, is_factor = self.rows
        mixed = shares @ stored
        return FeatureKernel(mixed) if is_factor else MatrixKernel(shares @ mixed.T)

    def compact(self) -> Kernel:
        """The same kernel, by its n × n entries if those are fewer than it stores."""
        return MatrixKernel(self.dense) if self.size > self.factors[0].shape[0] ** 2 else self

    def scatter(self, weights: Floats, members: Members) -> Floats:
        """Each cluster's weighted sum of squared distances to its mean; 0 for an empty one."""
        shares = _weighted_clusters(members, weights)
        sizes, volumes = np.diff(shares.indptr), shares.sum(axis=1)
        shares.data /= np.repeat(volumes, sizes)
        squares, means = shares @ self.diagonal(), self.quadratic(shares)
        scatter = np.where(sizes > 1, volumes * (squares - means), 0)
        cancels = abs(squares - means) < _CANCELLATION * abs(squares) + _UNDERFLOW
        for cluster in np.flatnonzero(cancels & (sizes > 1)):
            rows = shares.indices[slice(*shares.indptr[cluster : cluster + 2])]
            scatter[cluster] = self._scatter_of(rows, weights[rows])
        return scatter


@dataclass(frozen=True, eq=False)
class MatrixKernel(Kernel):
    """A kernel given by its entries: dense if precomputed, sparse for a graph."""

    matrix: Matrix

    @property
    def factors(self) -> tuple[Matrix, ...]:
        return (self.matrix,)

    def __matmul__(self, block: Floats) -> Floats:
        return self.matrix @ block

    def diagonal(self) -> Floats:
        return self.matrix.diagonal()

    @property
    def dense(self) -> Floats:
        return np.array(as_dense(self.matrix))

    def scaled(self, factors: Floats) -> MatrixKernel:
        if isinstance(self.matrix, np.ndarray):
            return MatrixKernel(_times_both(self.matrix, factors[:, None], factors))
        data, indices, indptr = self.matrix.data, self.matrix.indices, self.matrix.indptr
        products = _times_both(data, np.repeat(factors, np.diff(indptr)), factors[indices])
        return MatrixKernel(sparse.csr_array((products, indices, indptr), self.matrix.shape))

    def subset(self, rows: Ints) -> MatrixKernel:
        return MatrixKernel(self.matrix[np.ix_(rows, rows)])

    def quadratic(self, vectors: sparse.csr_array) -> Floats:
        blocks = row_blocks(vectors, self.matrix)
        return np.concatenate([rows.multiply(rows @ self.matrix).sum(axis=1) for rows in blocks])

    def distances(self) -> Floats:
        rows = np.arange(self.matrix.shape[0])
        return self._distances(rows, rows)

    def coordinates(self) -> Matrix:
        values, vectors = np.linalg.eigh(self.dense)
        kept = values >= min(1e-12 * values[-1], values[-1])
        return vectors[:, kept] * np.sqrt(np.maximum(values[kept], 0))

    def _scatter_of(self, rows: Ints, weights: Floats) -> float:
        # Σ wᵢwⱼDᵢⱼ / Σw over pairs. The heavier weight is the one divided, lest it underflow.
        order = np.argsort(-weights, kind="stable")
        rows, weights = rows[order], weights[order]
        total, step = 0.0, max(_BLOCK // 16 // len(rows), 1)
        for start in range(0, len(rows), step):
            stop = start + step
            distances = np.tril(self._distances(rows[start:stop], rows[:stop]), start)
            distances *= weights[start:stop, None]
            total += np.einsum("ij,j->i", distances, weights[:stop] / weights.sum()).sum()
        return total

    def _distances(self, rows: Ints, columns: Ints) -> Floats:
        """The rounding error of Kᵢᵢ + Kⱼⱼ is put back after the cancellation (Knuth's TwoSum)."""
        diagonal = self.diagonal()
        a, b = diagonal[rows, None], diagonal[columns]
        total = a + b
        b_rounded = total - a
        error = (a - (total - b_rounded)) + (b - b_rounded)
        return (total - 2 * as_dense(self.matrix[np.ix_(rows, columns)])) + error


@dataclass(frozen=True, eq=False)
class FeatureKernel(Kernel):
    """The kernel X Xᵀ of points X, dense or sparse, which is never formed."""

    features: Matrix

    @property
    def factors(self) -> tuple[Matrix, ...]:
        return self.features, self.features.T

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
        blocks = row_blocks(vectors, self.features)
        return np.concatenate([_squared_rows(rows @ self.features) for rows in blocks])

    def distances(self) -> Floats:
        from scipy.spatial.distance import pdist, squareform

        X, n = self.features, self.features.shape[0]
        if isinstance(X, np.ndarray):
            return squareform(pdist(X, "sqeuclidean"))
        return np.array([_squared_rows(X - X[np.full(n, i)]) for i in range(n)])

    def coordinates(self) -> Matrix:
        return self.features

    def scatter(self, weights: Floats, members: Members) -> Floats:
        if self.is_sparse:
            return super().scatter(weights, members)
        clusters = members.T.tocsr()
        scatter = np.zeros(members.shape[1])
        for cluster in np.flatnonzero(np.diff(clusters.indptr)):
            rows = clusters.indices[slice(*clusters.indptr[cluster : cluster + 2])]
            scatter[cluster] = self._scatter_of(rows, weights[rows])
        return scatter

    def _scatter_of(self, rows: Ints, weights: Floats) -> float:
        points, shares, roots = self.features[rows], weights / weights.sum(), np.sqrt(weights)
        scatter, differ = 0.0, False
        if not isinstance(points, np.ndarray):
            # Where half of a column's weight is on zeros, its square of the mean cancels one bit.
            filled = shares @ (points != 0) > 0.5
            thin, points = points[:, ~filled], points[:, filled].toarray()
            mean = (shares @ thin) * np.sqrt(weights.sum())
            scatter = _squared_rows(thin.multiply(roots[:, None])).sum() - np.sum(mean * mean)
            differ = thin.nnz > 0
        points -= points[weights.argmax()].copy()
        points -= np.einsum("i,ij->j", shares, points)
        differ = differ or points.any()
        points *= roots[:, None]
        # Only equal points cost 0, which would count as a proof of optimality.
        return max(scatter + _squared_rows(points).sum(), _LEAST_POSITIVE) if differ else 0.0


def as_dense(matrix: Matrix) -> Floats:
    """The matrix as an array, which is the matrix itself if that is one."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def row_blocks(vectors: sparse.csr_array, factor: Matrix) -> list[sparse.csr_array]:
    """Runs of rows whose product with `factor` has about `_BLOCK` entries."""
    if isinstance(factor, np.ndarray):
        entries = np.full(vectors.shape[0], factor.shape[1])
    else:
        entries = np.diff(vectors.indptr) * (factor.nnz / factor.shape[0])
    cuts = 1 + np.flatnonzero(np.diff(np.cumsum(entries) // _BLOCK))
    if len(cuts) == 0:
        return [vectors]
    return [vectors[a:b] for a, b in zip([0, *cuts], [*cuts, len(entries)], strict=True)]


def _weighted_clusters(members: Members, weights: Floats) -> sparse.csr_array:
    """The k × n matrix UᵀW."""
    clusters = members.T.tocsr()
    entries = weights[clusters.indices], clusters.indices, clusters.indptr
    return sparse.csr_array(entries, shape=clusters.shape)


def _squared_rows(matrix: Matrix) -> Floats:
    if isinstance(matrix, np.ndarray):
        return np.einsum("ij,ij->i", matrix, matrix)
    return matrix.multiply(matrix).sum(axis=1)


def _times_both(entries: Floats, left: Floats, right: Floats) -> Floats:
    """The product of two factors may overflow. The larger goes first, to keep symmetry."""
    products = np.maximum(left, right)
    products *= entries
    products *= np.minimum(left, right)
    return products
