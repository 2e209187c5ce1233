"""The search in rounds: better prices, the cheapest clusters at those prices, then covers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from neo_opt._types import Bools, Floats
from neo_opt.certificates.exact import tables
from neo_opt.certificates.exact.clusters import cheapest_clusters
from neo_opt.certificates.exact.covers import cover_steps
from neo_opt.certificates.exact.layout import EPSILON, Layout, least_sums
from neo_opt.certificates.exact.prices import Pool, cheapest_sizes
from neo_solvers import Step
from neo_solvers.tree import Search

# Prices are good enough once better ones could close no more than this share of the gap.
_SETTLED = 0.05
_SHARE = 0.25


def round_steps(
    layout: Layout, search: Search[Bools], cutoff: Callable[[float], float]
) -> Iterator[Step[Search[Bools]]]:
    """Improve the cover and the bound of `search`, until a step has a status.

    While prices still improve, the search of covers is broken off after a share of the work spent
    on them so far. That share grows without limit, so the rounds end.
    """
    budgets, points = layout.budgets, layout.points
    pool = Pool.around(points, search.solution)
    best, highest, spent = points.prices.copy(), -np.inf, 0
    while True:
        # Prices left from a far worse incumbent would drown the costs in rounding error.
        prices = np.minimum(best, search.objective - layout.floor)
        points.prices[:], promised = pool.ascend(budgets, prices, search.objective)
        yield Step(search)

        goals = pool.goals(budgets, points.prices, search.objective)
        slack = (search.objective - cutoff(search.objective)) / (4 * budgets.k)
        found = []
        for nodes, work, clusters in cheapest_clusters(points, layout.graph, goals, slack):
            found.append(clusters)
            search, spent = replace(search, nodes=search.nodes + nodes), spent + work
            yield Step(search)

        debts = _debts(points.prices, budgets.k)
        cost = cheapest_sizes(points.alone[0], budgets.k, budgets.total)[0]
        bound = float(cost + debts[0, budgets.covered])
        if bound > highest:
            best, highest = points.prices.copy(), bound
        search = replace(search, lower_bound=max(search.lower_bound, bound))

        steps = cover_steps(points, layout.graph, debts, budgets, search, cutoff)
        for count, step in enumerate(steps):
            yield step
            if step.status is not None:
                return
            search = step.state
            is_settled = promised - bound <= _SETTLED * (search.objective - bound)
            if not is_settled and count * tables.WORK_A_STEP > _SHARE * spent:
                break
        pool = pool.renewed(points, np.vstack([*found, search.solution.T]))


def _debts(prices: Floats, k: int) -> Floats:
    """[t, j]: the j lowest prices from point t on, less the rounding error that they cause."""
    debts = least_sums(prices)
    debts[:-1] -= 2 * EPSILON * len(prices) * k * prices.sum()
    return debts
