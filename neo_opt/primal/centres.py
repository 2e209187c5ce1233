"""The means of clusters in kernel space, and what it costs a point to join each."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints, Members
from neo_opt.graph.rows import unsigned
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import Kernel, as_dense
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import (
    BLOCK,
    Pairs,
    Scan,
    blank_pairs,
    first_pairs,
    scan_block,
    scan_costs,
    select,
)

# Dense points are added up this many entries at a time.
_SUMMED = 1 << 22
# The costs of this many points stay in the nearest caches. A power of 2 would crowd their sets.
_TILE = 240


def surcharges(problem: Problem) -> Floats:
    """What a membership of each point costs beyond its part in the kernel's scatter."""
    if problem.kind in ("points", "kernel"):
        return np.zeros(problem.n)
    return problem.d - problem.weights * problem.kernel.diagonal()


class Space:
    """Weighted points that are known by a kernel, and the surcharge on a membership of each."""

    def __init__(self, kernel: Kernel, weights: Floats, surcharges: Floats | None = None) -> None:
        self.kernel, self.weights, self.d = kernel, weights, weights * kernel.diagonal()
        self.surcharges = np.zeros(len(weights)) if surcharges is None else surcharges
        self.d += self.surcharges
        self.data, self.is_features = kernel.rows

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """The space in which a cover costs the problem's objective."""
        return cls(problem.kernel, problem.weights, surcharges(problem))

    def cluster_costs(self, members: Members) -> Floats:
        """Each cluster's term of the objective."""
        return self.kernel.scatter(self.weights, members) + self.surcharges @ members

    def costs_at(self, shares: Floats) -> tuple[Floats, Floats]:
        """‖m_c‖² and the n × k costs, for the means that mix the points in these shares."""
        products = self.kernel @ shares
        norms = np.einsum("ic,ic->c", shares, products)
        return norms, self.d[:, None] + self.weights[:, None] * (norms - 2 * products)

    def costs_to(self, points: Ints) -> Floats:
        """Row j holds the cost of each point i at each of these points j."""
        rows = self.data[points]
        products = as_dense(rows @ self.data.T if self.is_features else rows)
        norms = (self.d[points] - self.surcharges[points]) / self.weights[points]
        costs = self.d + self.weights * (norms[:, None] - 2 * products)
        costs[np.arange(len(points)), points] = 0  # rounding leaves a far point far from itself
        return costs


class Centres:
    """The weighted means m_c of clusters, none of which may be empty.

    Point i costs its surcharge and wᵢ‖φᵢ − m_c‖² in cluster c. Costs are computed a block of points
    at a time.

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
        is_dense, k = isinstance(space.data, np.ndarray), len(volumes)
        is_small = len(counts) * k <= BLOCK // 4
        prepare = _small_scan if is_small else _dense_scan if is_dense else _sparse_scan
        norms, self._scan = prepare(space, weighted, volumes)
        self._n, self._rows = len(counts), min((8 if is_dense else 32) * BLOCK // k + 1, BLOCK // 8)
        squares = np.sum(counts * space.d)
        self.objective = float(squares - np.sum(volumes * norms))
        if abs(self.objective) < 1e-6 * abs(squares):  # far points have cancelled its digits
            self.objective = float(space.cluster_costs(members).sum())

    def assign(self, budgets: Budgets) -> Members:
        """The feasible memberships of least cost."""
        return select(self._scan, budgets, self._rows).members

    def nearest(self) -> Floats:
        """The least cost of each point."""
        n, rows = self._n, self._rows
        spans = [(start, min(start + rows, n)) for start in range(0, n, rows)]
        return np.concatenate([self._scan(*span, -np.inf)[0].costs for span in spans])


def _small_scan(space: Space, weighted: sparse.csr_array, volumes: Floats) -> tuple[Floats, Scan]:
    """‖m_c‖², and all costs at once, which spares a small problem any compiling."""
    norms, costs = space.costs_at(weighted.toarray() / volumes)
    return norms, partial(scan_costs, costs)


def _dense_scan(space: Space, weighted: sparse.csr_array, volumes: Floats) -> tuple[Floats, Scan]:
    """‖m_c‖², and the costs of dense points or of a dense kernel's."""
    data, d, w = space.data, space.d, space.weights
    rows = max(_SUMMED // data.shape[1], 64 * len(volumes))

    def add_up(start: int) -> Floats:
        block = weighted if rows >= len(data) else weighted[start : start + rows]
        return block.T @ data[start : start + rows]

    means = sum(parallel_map(add_up, range(0, len(data), rows))) / volumes[:, None]
    if space.is_features:
        norms = np.einsum("ij,ij->i", means, means)
        return norms, partial(_scan_points, np.ascontiguousarray(data), -2 * means, norms, d, w)
    points = np.repeat(np.arange(len(data)), np.diff(weighted.indptr))
    sums = np.bincount(weighted.indices, weighted.data * means[weighted.indices, points])
    norms = sums / volumes
    return norms, lambda a, b, limit: scan_block(-2 * means[:, a:b], norms, d, w, a, limit)


def _sparse_scan(space: Space, weighted: sparse.csr_array, volumes: Floats) -> tuple[Floats, Scan]:
    """‖m_c‖², and the costs of sparse points or of a sparse kernel's."""
    data, means = space.data, weighted.copy()
    means.data /= volumes[means.indices]
    if space.is_features:
        means = (data.T @ means).tocsr()
        norms = np.bincount(means.indices, means.data**2, len(volumes)).astype(np.float64)
    else:
        norms = space.kernel.quadratic(means.T.tocsr())
    means.data *= -2
    order = np.argsort(norms, kind="stable")

    def scan(start: int, stop: int, limit: float) -> tuple[Pairs, Pairs]:
        block = (data if stop - start == data.shape[0] else data[start:stop]) @ means
        entries = unsigned(block.indptr), unsigned(block.indices), block.data
        return _scan_sparse(*entries, norms, order, space.d, space.weights, start, limit)

    return norms, scan


@compiled
def _scan_points(
    points: Floats,
    factors: Floats,
    shifts: Floats,
    offsets: Floats,
    scales: Floats,
    start: int,
    stop: int,
    limit: float,
) -> tuple[Pairs, Pairs]:
    """As `scan_block`, for the block `factors` @ `points`ᵀ, of which one tile exists at a time."""
    nearest, others = blank_pairs(stop - start), blank_pairs((stop - start) * len(shifts))
    count = 0
    for first in range(start, stop, _TILE):
        tile = np.empty((points.shape[1], min(_TILE, stop - first)))
        for row in range(tile.shape[1]):  # BLAS has its quickest kernel for untransposed factors
            for column, value in enumerate(points[first + row]):
                tile[column, row] = value
        closest, more = scan_block(factors @ tile, shifts, offsets, scales, first, limit)
        _put(closest, nearest, first - start)
        _put(more, others, count)
        count += len(more.costs)
    return nearest, first_pairs(others, count)


@compiled
def _put(pairs: Pairs, room: Pairs, start: int) -> None:
    for i, cost in enumerate(pairs.costs):
        room.points[start + i], room.clusters[start + i] = pairs.points[i], pairs.clusters[i]
        room.costs[start + i] = cost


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
