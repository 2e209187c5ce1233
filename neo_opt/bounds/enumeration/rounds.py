"""The search in rounds: better prices, the cheapest clusters at those prices, then covers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from neo_opt._types import Bools, Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.clusters import cheapest_clusters
from neo_opt.bounds.enumeration.covers import cover_steps
from neo_opt.bounds.enumeration.layout import EPSILON, Layout, least_sums
from neo_opt.bounds.enumeration.pool import Pool
from neo_opt.bounds.enumeration.prices import ascend, goals, promise
from neo_solvers import Step
from neo_solvers.tree import Search

_SETTLED = 0.03  # prices are good enough once better ones could close only this share of the gap
_STALE = 0.7  # and they are sought again once the gap has shrunk to this share
_LIKELY_GAP = 0.15
_GREEDY_PASSES = 30
_COVER_SHARE = 0.25


def round_steps(
    layout: Layout, search: Search[Bools], cutoff: Callable[[float], float]
) -> Iterator[Step[Search[Bools]]]:
    """Improve the cover and the bound of `search`, until a step has a status.

    While prices still improve, the search of covers is broken off after a share of the work spent
    on them so far. That work grows without limit, so the rounds end.
    """
    budgets, points = layout.budgets, layout.points
    pool = Pool.around(points, search.solution)
    best, highest, spent = points.prices.copy(), -np.inf, 0

    def is_settled(promised: float, reached: float) -> bool:
        return promised - reached <= _SETTLED * (search.objective - reached) + slack

    while True:
        target = search.objective
        slack = (target - cutoff(target)) / (4 * budgets.k)
        # Prices left from a far worse incumbent would drown the costs in rounding error.
        points.prices[:] = np.minimum(best, target - layout.floor)
        for _ in range(_GREEDY_PASSES):
            points.prices[:], promised = ascend(pool, budgets, points.prices, target)
            yield Step(search)
            pool = pool.grown()
            if is_settled(promised, promise(pool, budgets, points.prices)[0]):
                break

        # The promise is a better guess at the optimum than a poor incumbent is.
        hoped = min(target, promised + _LIKELY_GAP * abs(promised - layout.zero))
        graph = layout.graph._replace(ratio=float(-promised / budgets.k))
        wanted, found = goals(pool, budgets, hoped, all_small=not len(graph.links)), []
        for nodes, work, clusters in cheapest_clusters(points, graph, wanted, slack):
            found.append(clusters)
            search, spent = replace(search, nodes=search.nodes + nodes), spent + work
            yield Step(search)

        debts = _debts(points.prices, budgets.k)
        cost = tables.cheapest_sizes(points.alone[0], budgets.k, budgets.total)[0]
        bound = float(cost + debts[0, budgets.covered])
        if bound > highest:
            best, highest = points.prices.copy(), bound
        search = replace(search, lower_bound=max(search.lower_bound, bound))

        for count, step in enumerate(cover_steps(points, graph, debts, budgets, search, cutoff)):
            yield step
            if step.status is not None:
                return
            search = step.state
            is_due = count * tables.WORK_A_STEP > _COVER_SHARE * spent
            # Prices and goals that aimed at a much worse incumbent are poor, settled or not.
            is_stale = search.objective - bound < _STALE * (target - bound)
            if is_due and (is_stale or not is_settled(promised, bound)):
                break
        pool = pool.joined(np.vstack([*found, search.solution.T]))


def _debts(prices: Floats, k: int) -> Floats:
    """[t, j]: the j lowest prices from point t on, less the rounding error that they cause."""
    debts = least_sums(prices)
    debts[:-1] -= 2 * EPSILON * len(prices) * k * prices.sum()
    return debts
