"""The cheapest single cluster of each size at given prices, by Russian doll search.

The clusters among the last point are searched first, then those among the last two, and so on: each
search bounds its branches by the results of those before (Verfaillie, Lemaître and Schiex 1996).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.links import Links
from neo_opt.bounds.enumeration.scatter import Points
from neo_opt.bounds.enumeration.tables import derive


class _Doll(NamedTuple):
    """A depth-first search of the clusters whose first member is `first`."""

    first: int
    members: Bools
    stack: Floats  # [t]: the table with t points decided
    goals: Floats  # [size]: only a cluster below this is of interest
    slack: float
    found: Bools  # [size]: the cheapest cluster met below the goal


def cheapest_clusters(
    points: Points, graph: Links, goals: Floats, slack: float
) -> Iterator[tuple[int, int, Bools]]:
    """Fill ``points.alone``, and find the clusters that beat their goals.

    A size is closed in a branch once its bound is within `slack` of the goal, or of a cheaper
    cluster that was found. ``points.alone`` takes the least bound at which the size was closed
    anywhere, so it is valid whatever the goals, and is tight where the goals are not too low.

    Parameters
    ----------
    goals : array of shape (n, sizes)
        For the clusters from each point on.

    Yields
    ------
    tuple
        The nodes and the work of a short spell, and any clusters that it settled on, a row each.
    """
    n, sizes = goals.shape
    stack, lowest = np.empty((n + 1, sizes)), np.full(sizes, np.inf)
    for first in reversed(range(n)):
        points.alone[first] = points.alone[first + 1]
        stack[first] = -np.inf
        lowest = np.minimum(lowest, goals[first])
        doll = _Doll(first, np.arange(n) == first, stack, lowest, slack, np.zeros((sizes, n), bool))
        point = first
        while point >= 0:
            point, nodes, work = _search(points, graph, doll, point, tables.WORK_A_STEP)
            yield nodes, work, doll.found[doll.found[:, first] & (point < 0)]


@compiled
def _search(
    points: Points, graph: Links, doll: _Doll, point: int, budget: int
) -> tuple[int, int, int]:
    """Go on from the decision on `point`. Returns the next such point or -1, nodes and work."""
    members, goals, bounds = doll.members, doll.goals, points.alone[doll.first]
    nodes, work = 0, 0
    while work < budget:
        table = doll.stack[point + 1]
        work += derive(points, graph, members, point, 0, doll.stack[point], table)
        nodes += 1
        count, paid = 0, 0.0
        for earlier in range(doll.first, point + 1):
            count += members[earlier]
            paid += members[earlier] * points.prices[earlier]
        if table[count] - paid < goals[count] - doll.slack:
            goals[count] = table[count] - paid
            for each in range(len(members)):
                doll.found[count, each] = members[each]
        is_open = False
        for size in range(count, len(table)):
            if size > count and table[size] - paid < goals[size] - doll.slack:
                is_open = True
            else:
                bounds[size] = min(bounds[size], table[size] - paid)
                table[size] = np.inf
        if is_open:
            point += 1
        else:
            while not members[point]:
                point -= 1
            if point == doll.first:
                return -1, nodes, work
        members[point] = is_open
    return point, nodes, work
