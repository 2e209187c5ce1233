"""The Lagrange multipliers of covering the points.

Without them, the cheapest k clusters are k copies of the best one. They are chosen to raise

    the least cost, less multipliers, of k clusters with the right total size
    + the lowest multipliers of as many points as must be covered,

by subgradient steps (Polyak, 1969) over a pool of known clusters. Any multipliers that are not
negative give a valid bound. The pool gives only an estimate of it, which proves nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.layout import Layout, Points
from neo_opt.model.budgets import Budgets

_CAPACITY = 2_000  # of the pool
_STEPS_A_POINT = 12
_PATIENCE = 30
_MOMENTUM = 0.7
_STEP_WORK = 50_000  # of the Python in a step


@dataclass(frozen=True)
class Pool:
    """The clusters known so far, a row each, with costs and sizes. There is one of every size."""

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
    within, weight = tables.pair_sums(points, members, n, reach)
    size, collected = 0, 0.0
    for point in range(n):
        size, collected = size + members[point], collected + members[point] * multipliers[point]
    while 0 < size + step < len(table):
        size += step
        best, least = -1, np.inf
        for point in range(n):
            if members[point] == (step < 0):
                after = max(weight + step * weights[point], points.lightest[0, size])
                scatter = (within + step * reach[point] + points.pairs[point, point] / 2) / after
                cost = scatter - collected - step * multipliers[point]
                if best < 0 or cost < least:
                    best, least = point, cost
        members[best] = step > 0
        within += step * reach[best] + points.pairs[best, best] / 2
        weight += step * weights[best]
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


def estimate(pool: Pool, layout: Layout, multipliers: Floats) -> tuple[float, Floats]:
    """The bound if no cluster were cheaper than those of the pool, and a subgradient."""
    budgets = layout.budgets
    table, rows = pool.cheapest(multipliers)
    cost, sizes = tables.cheapest_sizes(layout.allowed(table), budgets.k, budgets.total)
    lowest = multipliers.argsort(kind="stable")[: budgets.covered]
    slope = -pool.clusters[rows[sizes]].sum(axis=0, dtype=float)
    slope[lowest] += 1
    return cost + multipliers[lowest].sum(), slope


def ascend(pool: Pool, layout: Layout, target: float) -> tuple[Floats, float, int]:
    """Better multipliers, by steps towards `target`, with their estimate and the work done."""
    budgets, multipliers = layout.budgets, layout.points.multipliers
    work = (pool.clusters.size + budgets.k * budgets.total * pool.sizes.max()) // 4
    best, highest = multipliers, -np.inf
    direction, length, stalled = np.zeros(budgets.n), 0.5, 0
    spent = 0
    for _ in range(min(_STEPS_A_POINT * budgets.n, 5 * tables.WORK_A_CALL // (work + 1) + 2)):
        value, slope = estimate(pool, layout, multipliers)
        stalled, spent = stalled + 1, spent + work + _STEP_WORK
        if value > highest:
            best, highest, stalled = multipliers, value, 0
        elif stalled % _PATIENCE == 0:
            length *= 0.6
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * slope
        direction[(multipliers == 0) & (direction < 0)] = 0
        if value >= target or not direction.any():
            break
        norm = max(float(direction @ direction), (1 - _MOMENTUM) * float(slope @ slope), 1e-3)
        multipliers = np.maximum(multipliers + length * (target - value) / norm * direction, 0)
    return best, highest, spent


def thresholds(pool: Pool, budgets: Budgets, target: float, *, all_small: bool) -> Floats:
    """[t, size]: the reduced cost above which a cluster from point t on is of no use.

    Either the pool has a cheaper one, or it lies so far above a line that supports the pool at the
    mean size that any cover with it would reach the target. With `all_small`, that line spares the
    sizes up to the largest that is of use: the tables build on their cheapest clusters.
    """
    multipliers = pool.points.multipliers
    known = np.full((budgets.n, pool.sizes.max() + 1), np.inf)
    np.minimum.at(known, (pool.clusters.argmax(axis=1), pool.sizes), pool.reduced_costs())
    table, mean = known.min(axis=0), budgets.total / budgets.k
    if len(table) == 2:
        return known
    sizes, split = np.arange(len(table)), max(int(np.ceil(mean)), 2)
    below, above = sizes[1:split, None], sizes[split:]
    slopes = (table[above] - table[below]) / (above - below)
    height = np.min(table[below] + slopes * (mean - below))
    room = target - np.sort(multipliers)[: budgets.covered].sum() - budgets.k * height
    line = height + slopes.max(axis=0).min() * (sizes - mean) + max(room, 0)
    if all_small:
        line[: np.flatnonzero(table <= line + 1e-9 * abs(line)).max(initial=split) + 1] = np.inf
    return np.minimum(known, line)
