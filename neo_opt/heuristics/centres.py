"""The means of clusters in kernel space, and what it costs a point to join each."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._threads import parallel_map
from neo_opt._types import Floats, Ints, Matrix, Members
from neo_opt.graph.rows import unsigned
from neo_opt.heuristics.assignment import (
    BLOCK,
    Pairs,
    blank_pairs,
    first_pairs,
    scan_block,
    select,
)
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import FeatureKernel, Kernel, MatrixKernel, as_dense

# Dense points are added up this many entries at a time.
_SUMMED = 1 << 22


class Space:
    """Weighted points that are known by a kernel."""

    def __init__(self, kernel: Kernel, weights: Floats) -> None:
        assert isinstance(kernel, FeatureKernel | MatrixKernel)
        self.kernel, self.weights, self.d = kernel, weights, weights * kernel.diagonal()
        self.is_features = isinstance(kernel, FeatureKernel)
        self.data: Matrix = kernel.features if isinstance(kernel, FeatureKernel) else kernel.matrix

    def costs_to(self, points: Ints) -> Floats:
        """Row j holds the cost wᵢ‖φᵢ − φⱼ‖² of each point i, for each of these points j."""
        rows = self.data[points]
        products = as_dense(rows @ self.data.T if self.is_features else rows)
        return self.d + self.weights * ((self.d / self.weights)[points, None] - 2 * products)

    def shifted(self, shift: float) -> Space:
        """The kernel matrix plus shift × W⁻¹, which adds a constant to every feasible objective."""
        return Space(
            MatrixKernel(self.data + sparse.diags_array(shift / self.weights)), self.weights
        )


class Centres:
    """The weighted means m_c of clusters, none of which may be empty.

    Point i costs wᵢ‖φᵢ − m_c‖² in cluster c. Costs are computed a block of points at a time.

    Attributes
    ----------
    objective : float
        The total cost of the members.
    """

    def __init__(self, space: Space, members: Members) -> None:
        counts = np.diff(members.indptr)
        entries = np.repeat(space.weights, counts), members.indices, members.indptr
        weighted = sparse.csr_array(entries, shape=members.shape)
        volumes = np.bincount(members.indices, weighted.data, members.shape[1]).astype(np.float64)
        means = _dense_means if isinstance(space.data, np.ndarray) else _sparse_means
        self._space, (self._norms, self._products) = space, means(space, weighted, volumes)
        self._order = np.argsort(self._norms, kind="stable")
        self.objective = float(np.sum(counts * space.d) - np.sum(volumes * self._norms))

    def assign(self, budgets: Budgets) -> Members:
        """The feasible memberships of least cost."""
        return select(self._scan, budgets, self._rows).members

    def nearest(self) -> Floats:
        """The least cost of each point."""
        n, rows = len(self._space.d), self._rows
        spans = [(start, min(start + rows, n)) for start in range(0, n, rows)]
        return np.concatenate([self._scan(*span, -np.inf)[0].costs for span in spans])

    @property
    def _rows(self) -> int:
        """The points in a block. Sparse ones cost less each, and more a block."""
        is_dense, k = isinstance(self._space.data, np.ndarray), len(self._norms)
        return BLOCK // k + 1 if is_dense else min(32 * BLOCK // k + 1, BLOCK // 8)

    def _scan(self, start: int, stop: int, limit: float) -> tuple[Pairs, Pairs]:
        block, d, w = self._products(start, stop), self._space.d, self._space.weights
        if isinstance(block, np.ndarray):
            return scan_block(block, self._norms, d, w, start, limit)
        entries = unsigned(block.indptr), unsigned(block.indices), block.data
        return _scan_sparse(*entries, self._norms, self._order, d, w, start, limit)


def _dense_means(
    space: Space, weighted: sparse.csr_array, volumes: Floats
) -> tuple[Floats, Callable[[int, int], Matrix]]:
    """‖m_c‖², and the blocks of −2 m_c·φᵢ, a row a cluster."""
    data = space.data
    rows = max(_SUMMED // data.shape[1], 64 * len(volumes))

    def add_up(start: int) -> Floats:
        block = weighted if rows >= len(data) else weighted[start : start + rows]
        return block.T @ data[start : start + rows]

    means = sum(parallel_map(add_up, range(0, len(data), rows))) / volumes[:, None]
    if space.is_features:
        doubled = -2 * means
        return np.einsum("ij,ij->i", means, means), lambda a, b: doubled @ data[a:b].T
    points = np.repeat(np.arange(len(data)), np.diff(weighted.indptr))
    norms = np.bincount(weighted.indices, weighted.data * means[weighted.indices, points])
    return norms / volumes, lambda a, b: -2 * means[:, a:b]


def _sparse_means(
    space: Space, weighted: sparse.csr_array, volumes: Floats
) -> tuple[Floats, Callable[[int, int], Matrix]]:
    """‖m_c‖², and the sparse blocks of −2 φᵢ·m_c, a row a point."""
    data, means = space.data, weighted.copy()
    means.data /= volumes[means.indices]
    if space.is_features:
        means = (data.T @ means).tocsr()
        norms = np.bincount(means.indices, means.data**2, len(volumes)).astype(np.float64)
    else:
        norms = space.kernel.quadratic(means.T.tocsr())
    means.data *= -2
    return norms, lambda a, b: (data if b - a == data.shape[0] else data[a:b]) @ means


@compiled
def _scan_sparse(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    shifts: Floats,
    order: Ints,
    offsets: Floats,
    scales: Floats,
    start: int,
    limit: float,
) -> tuple[Pairs, Pairs]:
    """As `scan_block`, for sparse rows. The clusters that a row does not list come in the `order`
    of their shifts, so only those within the limit are looked at."""
    rows, k = len(indptr) - 1, len(shifts)
    nearest, others, count = blank_pairs(rows), blank_pairs(rows * k), 0
    listed, clusters, values = np.full(k, -1), np.empty(k, np.int32), np.empty(k)
    for row in range(rows):
        point, seen = start + row, 0
        for entry in range(indptr[row], indptr[row + 1]):
            clusters[seen], values[seen] = indices[entry], data[entry] + shifts[indices[entry]]
            listed[indices[entry]] = row
            seen += 1
        for cluster in order:
            if listed[cluster] != row:
                clusters[seen], values[seen] = cluster, shifts[cluster]
                seen += 1
                if offsets[point] + scales[point] * shifts[cluster] > limit:
                    break
        best = 0
        for i in range(seen):
            if values[i] < values[best] or (
                values[i] == values[best] and clusters[i] < clusters[best]
            ):
                best = i
        nearest.points[row], nearest.clusters[row] = point, clusters[best]
        nearest.costs[row] = offsets[point] + scales[point] * values[best]
        for i in range(seen):
            cost = offsets[point] + scales[point] * values[i]
            if cost <= limit and i != best:
                others.points[count], others.clusters[count] = point, clusters[i]
                others.costs[count] = cost
                count += 1
    return nearest, first_pairs(others, count)
