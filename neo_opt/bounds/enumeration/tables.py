"""Tables of what one cluster must cost, by size.

The points are decided in one order. Once the first t are decided for a cluster, its table holds for
each size s a lower bound on

    cost(C) − the multipliers of the free points in C

over all clusters C of s points that agree with those decisions. It is infinite if there is no such
cluster, and it is the cost itself, but for rounding, at the size that has been reached.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration import links, scatter
from neo_opt.bounds.enumeration.links import Links
from neo_opt.bounds.enumeration.rounding import lowered
from neo_opt.bounds.enumeration.scatter import Points

WORK_A_CALL = 30_000_000
"""Compiled calls return after this much work, in units of about a nanosecond."""


@inlined
def derive(
    points: Points,
    graph: Links,
    members: Bools,
    point: int,
    cluster: int,
    parent: Floats,
    table: Floats,
) -> int:
    """Fill the table that follows `parent` once `point` is decided. Returns the work done.

    Its clusters are among the parent's, whose bounds hold once the point's multiplier is put back.
    """
    n, count = len(points.weights), 0
    for earlier in range(point + 1):
        count += members[earlier]
    free, error = n - point - 1, points.error * members[point]
    multiplier = points.multipliers[point] * members[point] * (1 - error)
    for size in range(len(table)):
        is_possible = count <= size <= count + free
        table[size] = lowered(parent[size], error) + multiplier if is_possible else np.inf
    work = 300 + 2 * free * free // 3 + count * n // 4
    if count < len(table):
        weight = scatter.tighten(points, members, point + 1, table[count:])
        if len(graph.links):
            links.tighten(graph, points, members, point + 1, weight, cluster, table[count:])
            work += 40 * (len(graph.links) - graph.first_edge[point]) + 2 * free * free
    return work


@inlined
def combine(first: Floats, second: Floats, both: Floats) -> None:
    """Set both[s] to the least first[a] + second[b] with a + b = s."""
    for size in range(len(both)):
        both[size] = np.inf
    for a in range(min(len(first), len(both))):
        cost, target = first[a], both[a:]
        for b in range(min(len(second), len(target))):
            target[b] = min(target[b], cost + second[b])


def cheapest_sizes(table: Floats, k: int, total: int) -> tuple[float, Ints]:
    """The least sum of k entries of the table whose indices add up to `total`, and those."""
    sums, chosen = np.full((k + 1, total + 1), np.inf), np.zeros(k, np.int64)
    _choose_sizes(table, sums, chosen)
    return sums[k, total], chosen


@inlined
def _choose_sizes(table: Floats, sums: Floats, chosen: Ints) -> None:
    sums[0, 0], left = 0.0, sums.shape[1] - 1
    for cluster in range(len(chosen)):
        combine(table, sums[cluster], sums[cluster + 1])
    for cluster in range(len(chosen) - 1, -1, -1):
        least = np.inf
        for size in range(min(len(table), left + 1)):
            if table[size] + sums[cluster, left - size] < least:
                least, chosen[cluster] = table[size] + sums[cluster, left - size], size
        left -= chosen[cluster]
