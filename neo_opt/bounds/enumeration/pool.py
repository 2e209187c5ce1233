"""The clusters known so far, and a greedy way to more. They steer the search and prove nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.scatter import Points, pair_sums

_CAPACITY = 2_000


@dataclass(frozen=True)
class Pool:
    """Clusters, a row each, with their costs and sizes; there is one of every size."""

    points: Points
    clusters: Bools
    costs: Floats
    sizes: Ints

    @classmethod
    def of(cls, points: Points, clusters: Bools) -> Pool:
        """The pool of these clusters, without repeats."""
        distinct = np.unique(np.packbits(clusters, axis=1), axis=0)
        rows = np.unpackbits(distinct, axis=1, count=clusters.shape[1]).astype(bool)
        within = np.einsum("ci,ci->c", rows @ sparse.csr_array(points.pairs), rows) / 2
        costs = within / np.einsum("ci,i->c", rows, points.weights)
        return cls(points, rows, costs, rows.sum(axis=1))

    @classmethod
    def around(cls, points: Points, cover: Bools) -> Pool:
        """The clusters of a cover, and what comes of growing and shrinking them."""
        table = np.full(points.alone.shape[1], np.inf)
        return cls.of(points, np.vstack([cover.T, _greedy(points, cover.T, table)]))

    def cheapest(self, multipliers: Floats) -> tuple[Floats, Ints]:
        """For each size, the least cost less multipliers, and the row that has it."""
        table = np.full(self.points.alone.shape[1], np.inf)
        rows = np.zeros(len(table), np.int64)
        _cheapest(self.clusters, self.costs, self.sizes, multipliers, table, rows)
        return table, rows

    def reduced_costs(self) -> Floats:
        """Each cluster's cost less the multipliers of its points."""
        return self.costs - np.einsum("ci,i->c", self.clusters, self.points.multipliers)

    @property
    def growing_work(self) -> int:
        """About the work of `grown`."""
        n = self.clusters.shape[1]
        return min(6 * n**3, 3 * tables.WORK_A_CALL) + 30_000 * n

    def grown(self) -> Pool:
        """With the cheaper clusters that greedy steps reach from the cheapest, or from a point."""
        table, rows = self.cheapest(self.points.multipliers)
        n = self.clusters.shape[1]
        starts = np.vstack([self.clusters[rows[1:]], np.eye(n, dtype=bool)])
        stride = 1 + len(starts) * n * n // tables.WORK_A_CALL
        return self.joined(_greedy(self.points, starts[::stride], table))

    def joined(self, new: Bools) -> Pool:
        """With new clusters, and without those that are costliest for their size if it is full."""
        table, rows = self.cheapest(self.points.multipliers)
        kept = np.argsort(self.reduced_costs() - table[self.sizes], kind="stable")[:_CAPACITY]
        kept = np.union1d(kept, rows[1:])
        return Pool.of(self.points, np.vstack([self.clusters[kept], new[-_CAPACITY:]]))


def _greedy(points: Points, starts: Bools, table: Floats) -> Bools:
    """The clusters that lower the table, when each start is grown and shrunk point by point."""
    found = np.zeros((len(table), starts.shape[1]), bool)
    for start in starts:
        for step in (1, -1):
            _resize(points, start.copy(), step, table, found)
    return found[found.any(axis=1)]


@inlined
def _resize(points: Points, members: Bools, step: int, table: Floats, found: Bools) -> None:
    """Add (step 1) or drop (step −1) the best point, again and again."""
    n, weights, multipliers = len(members), points.weights, points.multipliers
    reach = points.scratch
    within, weight = pair_sums(points, members, n, reach)
    size, collected = 0, 0.0
    for point in range(n):
        size, collected = size + members[point], collected + members[point] * multipliers[point]
    while 0 < size + step < len(table):
        size += step
        best, least = -1, np.inf
        for point in range(n):
            if members[point] == (step < 0):
                after = max(weight + step * weights[point], points.lightest[0, size])
                cost = (
                    (within + step * reach[point]) / after - collected - step * multipliers[point]
                )
                if best < 0 or cost < least:
                    best, least = point, cost
        members[best] = step > 0
        within, weight = within + step * reach[best], weight + step * weights[best]
        collected += step * multipliers[best]
        for point in range(n):
            reach[point] += step * points.pairs[best, point]
        if least < table[size]:
            table[size] = least
            for point in range(n):
                found[size, point] = members[point]


@inlined
def _cheapest(
    clusters: Bools, costs: Floats, sizes: Ints, multipliers: Floats, table: Floats, rows: Ints
) -> None:
    for row in range(len(costs)):
        cost = costs[row]
        for point in range(len(multipliers)):
            cost -= clusters[row, point] * multipliers[point]
        if cost < table[sizes[row]]:
            table[sizes[row]], rows[sizes[row]] = cost, row
