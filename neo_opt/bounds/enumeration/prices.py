"""Prices on the points: the Lagrange multipliers of covering them.

Without prices, the cheapest k clusters are k copies of the best one. Prices are chosen to raise

    the least cost, less prices, of k clusters with the right total size  +  the lowest prices
    of as many points as must be covered,

by subgradient steps over a pool of known clusters. Any prices that are not negative give a valid
bound, and what the pool promises is never used as one.
"""

from __future__ import annotations

import numpy as np

from neo_opt._types import Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.pool import Pool
from neo_opt.bounds.enumeration.tables import cheapest_sizes
from neo_opt.model.budgets import Budgets

_STEPS_A_POINT = 12
_PATIENCE = 30
_MOMENTUM = 0.7


def promise(pool: Pool, budgets: Budgets, prices: Floats) -> tuple[float, Floats]:
    """The bound at these prices if no cluster were cheaper than the pool's, and a subgradient."""
    table, rows = pool.cheapest(prices)
    cost, sizes = cheapest_sizes(table, budgets.k, budgets.total)
    owed = prices.argsort(kind="stable")[: budgets.covered]
    slope = -pool.clusters[rows[sizes]].sum(axis=0, dtype=float)
    slope[owed] += 1
    return cost + prices[owed].sum(), slope


def ascend(pool: Pool, budgets: Budgets, prices: Floats, target: float) -> tuple[Floats, float]:
    """Better prices and their promise, by Polyak's steps towards `target`."""
    work = (pool.clusters.size + budgets.k * budgets.total * pool.sizes.max()) // 4
    best, highest = prices, -np.inf
    direction, length, stalled = np.zeros(budgets.n), 0.5, 0
    for _ in range(min(_STEPS_A_POINT * budgets.n, 5 * tables.WORK_A_STEP // (work + 1) + 2)):
        value, slope = promise(pool, budgets, prices)
        stalled += 1
        if value > highest:
            best, highest, stalled = prices, value, 0
        elif stalled % _PATIENCE == 0:
            length *= 0.6
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * slope
        direction[(prices == 0) & (direction < 0)] = 0
        if value >= target or not direction.any():
            break
        norm = max(float(direction @ direction), (1 - _MOMENTUM) * float(slope @ slope), 1e-3)
        prices = np.maximum(prices + length * (target - value) / norm * direction, 0)
    return best, highest


def goals(pool: Pool, budgets: Budgets, target: float, *, all_small: bool) -> Floats:
    """[t, size]: the cost, less prices, above which a cluster from point t on is of no use.

    Either the pool has a cheaper one, or it lies so far above a line that supports the pool at the
    mean size that any cover with it would reach the target. With `all_small`, that line spares the
    sizes up to the largest that is of use: `scatter` builds on their cheapest clusters.
    """
    prices = pool.points.prices
    known = np.full((budgets.n, pool.sizes.max() + 1), np.inf)
    np.minimum.at(known, (pool.clusters.argmax(axis=1), pool.sizes), pool.reduced_costs())
    table, mean = known.min(axis=0), budgets.total / budgets.k
    if len(table) == 2:
        return known
    sizes, split = np.arange(len(table)), max(int(np.ceil(mean)), 2)
    below, above = sizes[1:split, None], sizes[split:]
    slopes = (table[above] - table[below]) / (above - below)
    height = np.min(table[below] + slopes * (mean - below))
    room = target - np.sort(prices)[: budgets.covered].sum() - budgets.k * height
    line = height + slopes.max(axis=0).min() * (sizes - mean) + max(room, 0)
    if all_small:
        line[: np.flatnonzero(table <= line + 1e-9 * abs(line)).max(initial=split) + 1] = np.inf
    return np.minimum(known, line)
