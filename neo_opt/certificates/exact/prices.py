"""Prices on the points: the Lagrange multipliers of covering them.

Without prices, the cheapest k clusters are k copies of the best one. Prices are chosen to raise

    the least cost, less prices, of k clusters with the right total size  +  the lowest prices
    of as many points as must be covered,

by subgradient steps over a pool of known clusters. Any prices that are not negative give a valid
bound, and the pool's value is never used as one, so nothing here needs to be trusted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints
from neo_opt.certificates.exact import tables
from neo_opt.certificates.exact.scatter import Points
from neo_opt.certificates.exact.tables import combine
from neo_opt.model.budgets import Budgets

_CAPACITY = 2_000
_STEPS_A_POINT = 12
_PATIENCE = 30
_MOMENTUM = 0.7


@dataclass(frozen=True)
class Pool:
    """Known clusters, a row each; there is one of every size."""

    clusters: Floats
    costs: Floats
    sizes: Ints

    @classmethod
    def of(cls, points: Points, clusters: Bools) -> Pool:
        """The pool of these clusters, without repeats."""
        distinct = np.unique(np.packbits(clusters, axis=1), axis=0)
        rows = np.unpackbits(distinct, axis=1, count=clusters.shape[1]).astype(np.float64)
        costs = np.einsum("ci,ci->c", rows @ points.pairs, rows) / (2 * rows @ points.weights)
        return cls(rows, costs, rows.sum(axis=1).astype(np.int64))

    @classmethod
    def around(cls, points: Points, cover: Bools) -> Pool:
        """The clusters of a cover, each also shrunk and grown to every size."""
        inside = cover.T
        distances = inside @ points.pairs / points.weights
        ranks = np.lexsort((distances, ~inside)).argsort(axis=1)
        sizes = np.arange(1, points.alone.shape[1])
        return cls.of(points, (ranks[:, None] < sizes[:, None]).reshape(-1, len(cover)))

    def renewed(self, points: Points, new: Bools) -> Pool:
        """With new clusters, and without those that are dearest for their size if it is full."""
        reduced = self.costs - self.clusters @ points.prices
        least = _least_by_size(reduced, self.sizes, points.alone.shape[1])[0]
        kept = np.argsort(reduced - least[self.sizes], kind="stable")[:_CAPACITY]
        kept = np.union1d(kept, np.unique(self.sizes, return_index=True)[1])
        return Pool.of(points, np.vstack([self.clusters[kept] > 0, new[-_CAPACITY:]]))

    def ascend(self, budgets: Budgets, prices: Floats, target: float) -> tuple[Floats, float]:
        """Better prices, and the pool's value at them, by Polyak's steps towards `target`."""
        sizes = int(self.sizes.max()) + 1
        work = self.clusters.size + budgets.k * budgets.total * sizes
        steps = min(_STEPS_A_POINT * budgets.n, 20 * tables.WORK_A_STEP // work + 2)
        best, highest = prices, -np.inf
        direction, length, stalled = np.zeros(budgets.n), 0.5, 0
        for _ in range(steps):
            table, rows = _least_by_size(self.costs - self.clusters @ prices, self.sizes, sizes)
            cost, chosen = cheapest_sizes(table, budgets.k, budgets.total)
            owed = prices.argsort(kind="stable")[: budgets.covered]
            value = cost + prices[owed].sum()
            stalled += 1
            if value > highest:
                best, highest, stalled = prices, value, 0
            elif stalled % _PATIENCE == 0:
                length *= 0.6
            slope = -self.clusters[rows[chosen]].sum(axis=0)
            slope[owed] += 1
            direction = _MOMENTUM * direction + (1 - _MOMENTUM) * slope
            direction[(prices == 0) & (direction < 0)] = 0
            if value >= target or not direction.any():
                break
            norm = max(direction @ direction, (1 - _MOMENTUM) * (slope @ slope), 1e-3)
            prices = np.maximum(prices + length * (target - value) / norm * direction, 0)
        return best, highest

    def goals(self, budgets: Budgets, prices: Floats, target: float) -> Floats:
        """[t, size]: the cost, less prices, above which a cluster from point t on is of no use.

        Either the pool has a cheaper one, or it lies so far above a line that supports the pool at
        the mean size that any cover with it would reach the target.
        """
        goals = np.full((budgets.n, self.sizes.max() + 1), np.inf)
        places = self.clusters.argmax(axis=1), self.sizes
        np.minimum.at(goals, places, self.costs - self.clusters @ prices)
        table, mean = goals.min(axis=0), budgets.total / budgets.k
        if len(table) == 2:
            return goals
        sizes, split = np.arange(len(table)), max(int(np.ceil(mean)), 2)
        below, above = sizes[1:split, None], sizes[split:]
        slopes = (table[above] - table[below]) / (above - below)
        heights = table[below] + slopes * (mean - below)
        slope = slopes.max(axis=0).min()
        room = target - np.sort(prices)[: budgets.covered].sum() - budgets.k * heights.min()
        line = heights.min() + slope * (sizes - mean) + max(room, 0)
        return np.minimum(goals, line)


@compiled
def cheapest_sizes(table: Floats, k: int, total: int) -> tuple[float, Ints]:
    """The least sum of k entries of the table whose indices add up to `total`, and those."""
    sums = np.empty((k + 1, total + 1))
    for size in range(total + 1):
        sums[0, size] = np.inf if size else 0.0
    for cluster in range(k):
        combine(table, sums[cluster], sums[cluster + 1])
    chosen, left = np.zeros(k, np.int64), total
    for cluster in range(k - 1, -1, -1):
        least = np.inf
        for size in range(min(len(table), left + 1)):
            if table[size] + sums[cluster, left - size] < least:
                least, chosen[cluster] = table[size] + sums[cluster, left - size], size
        left -= chosen[cluster]
    return sums[k, total], chosen


@compiled
def _least_by_size(values: Floats, sizes: Ints, count: int) -> tuple[Floats, Ints]:
    table, rows = np.empty(count), np.zeros(count, np.int64)
    for size in range(count):
        table[size] = np.inf
    for row in range(len(values)):
        if values[row] < table[sizes[row]]:
            table[sizes[row]], rows[sizes[row]] = values[row], row
    return table, rows
