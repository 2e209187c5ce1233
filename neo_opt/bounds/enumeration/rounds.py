"""The search in rounds: better multipliers, the cheapest clusters at those, and then covers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neo_opt._types import Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.covers import Search, cover_steps
from neo_opt.bounds.enumeration.layout import Layout, least_sums
from neo_opt.bounds.enumeration.multipliers import ascend, estimate, thresholds
from neo_opt.bounds.enumeration.pool import Pool
from neo_opt.bounds.enumeration.russian_doll import cheapest_clusters

_SETTLED = 0.03  # multipliers will do once better ones could close only this share of the gap
_STALE = 0.7  # and they are sought again once the gap has shrunk to this share
_LIKELY_GAP = 0.15
_GREEDY_PASSES = 30
_COVER_SHARE = 0.25


def find_feasible(layout: Layout, search: Search) -> Iterator[object]:
    """Give `search` a cover if there is any, on a layout without costs. Yields after each slice."""
    layout.points.alone[:, 1:] = 0
    yield from cover_steps(layout, _covering(layout), search, float)


def find_optimal(layout: Layout, search: Search, tol: float) -> Iterator[object]:
    """Improve the cover and the bound of `search`. Yields after each slice of work.

    While multipliers still improve, the search of covers is broken off after a share of the work
    spent on them so far. That work grows without limit, so the rounds end.
    """
    assert search.solution is not None
    budgets, points = layout.budgets, layout.points
    pool = Pool.around(points, search.solution)
    best, highest, spent = points.multipliers.copy(), -np.inf, 0

    def cutoff(objective: float) -> float:
        """A bound that closes the gap, or that comes as near as rounding error allows."""
        noise = 4 * points.error * abs(objective)
        return objective - max(0.99 * tol * abs(objective - layout.zero) - noise, noise)

    def is_settled(estimated: float, reached: float) -> bool:
        return estimated - reached <= _SETTLED * (search.objective - reached) + slack

    yield None
    while True:
        target = search.objective
        slack = (target - cutoff(target)) / (4 * budgets.k)
        # Multipliers left from a far worse incumbent would drown the costs in rounding error.
        points.multipliers[:] = np.minimum(best, max(target - layout.floor, 0))
        for _ in range(_GREEDY_PASSES):
            points.multipliers[:], estimated, work = ascend(pool, layout, target)
            search.count(0, work + pool.growing_work)
            yield None
            pool = pool.grown()
            if is_settled(estimated, estimate(pool, layout, points.multipliers)[0]):
                break

        # The estimate is a better guess at the optimum than a poor incumbent is.
        likely = min(target, estimated + _LIKELY_GAP * abs(estimated - layout.zero))
        graph = layout.graph._replace(ratio=max(float(-estimated / budgets.k), 0.0))
        limits, found = thresholds(pool, budgets, likely, all_small=not len(graph.links)), []
        for nodes, work, clusters in cheapest_clusters(points, graph, limits, slack):
            found.append(clusters)
            search.count(nodes, work)
            spent += work
            yield None

        covering = _covering(layout)
        cost = tables.cheapest_sizes(layout.allowed(points.alone[0]), budgets.k, budgets.total)[0]
        bound = float(cost + covering[0, budgets.covered])
        if bound > highest:
            best, highest = points.multipliers.copy(), bound
        search.lower_bound = max(search.lower_bound, min(bound, search.objective))

        dives = cover_steps(replace(layout, graph=graph), covering, search, cutoff)
        for count, is_finished in enumerate(dives):
            yield None
            if is_finished:
                return
            is_due = count * tables.WORK_A_CALL > _COVER_SHARE * spent
            # Multipliers that aimed at a much worse incumbent are poor, settled or not.
            is_stale = search.objective - bound < _STALE * (target - bound)
            if is_due and (is_stale or not is_settled(estimated, bound)):
                break
        pool = pool.joined(np.vstack([*found, search.solution.T]))


def _covering(layout: Layout) -> Floats:
    return least_sums(layout.points.multipliers * (1 - layout.points.error))
