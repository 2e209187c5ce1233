"""The cheapest single cluster of each size at given multipliers, by Russian doll search.

The clusters among the last point are searched first, then those among the last two, and so on: each
search bounds its branches by the results of those before (Verfaillie, Lemaître and Schiex, 1996).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.layout import Links, Points
from neo_opt.bounds.enumeration.tables import derive, lowered


class _Subsearch(NamedTuple):
    """A depth-first search of the clusters whose first member is `first`."""

    first: int
    members: Bools
    stack: Floats  # [t]: the table with t points decided
    thresholds: Floats  # [size]: only a cluster below this is of interest
    slack: float
    found: Bools  # [size]: the cheapest cluster met below the threshold


def cheapest_clusters(
    points: Points, graph: Links, thresholds: Floats, slack: float
) -> Iterator[tuple[int, int, Bools]]:
    """Fill ``points.alone``, and find the clusters that beat their thresholds.

    A size is closed in a branch once its bound is within `slack` of the threshold, or of a cheaper
    cluster that was found. ``points.alone`` takes the least bound at which the size was closed
    anywhere, so it is valid for any thresholds, and is tight where they are not too low.

    Parameters
    ----------
    thresholds : array of shape (n, sizes)
        For the clusters from each point on.

    Yields
    ------
    tuple
        The nodes and the work of a slice, and any clusters that it settled on, a row each.
    """
    n, sizes = thresholds.shape
    stack, lowest = np.empty((n + 1, sizes)), np.full(sizes, np.inf)
    for first in reversed(range(n)):
        points.alone[first] = points.alone[first + 1]
        stack[first] = -np.inf
        lowest = np.minimum(lowest, thresholds[first])
        found = np.zeros((sizes, n), bool)
        state = _Subsearch(first, np.arange(n) == first, stack, lowest, slack, found)
        point = first
        while point >= 0:
            point, nodes, work = _search(points, graph, state, point, tables.WORK_A_CALL)
            yield nodes, work, found[found[:, first] & (point < 0)]


@inlined
def _search(
    points: Points, graph: Links, state: _Subsearch, point: int, budget: int
) -> tuple[int, int, int]:
    """Go on from the decision on `point`. Returns the next such point or -1, nodes and work."""
    members, thresholds, bounds = state.members, state.thresholds, points.alone[state.first]
    nodes, work = 0, 0
    cluster: Any = np.int64(0)  # for a literal, Numba would compile `derive` again
    while work < budget:
        table = state.stack[point + 1]
        work += derive(points, graph, members, point, cluster, state.stack[point], table)
        nodes += 1
        count, collected = 0, 0.0
        for earlier in range(state.first, point + 1):
            count += members[earlier]
            collected += members[earlier] * points.multipliers[earlier] * (1 + points.error)
        is_open = False
        for size in range(count, len(table)):
            reduced = lowered(table[size], points.error) - collected
            is_below = reduced < thresholds[size] - state.slack
            if is_below and size > count:
                is_open = True
                continue
            bounds[size], table[size] = min(bounds[size], reduced), np.inf
            if is_below:
                thresholds[size] = reduced
                for each in range(len(members)):
                    state.found[size, each] = members[each]
        if is_open:
            point += 1
        else:
            while not members[point]:
                point -= 1
            if point == state.first:
                return -1, nodes, work
        members[point] = is_open
    return point, nodes, work
