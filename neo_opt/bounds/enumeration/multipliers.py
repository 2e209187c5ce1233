"""The Lagrange multipliers of covering the points.

Without them, the cheapest k clusters are k copies of the best one. They are chosen to raise

    the least cost, less multipliers, of k clusters with the right total size
    + the lowest multipliers of as many points as must be covered,

by subgradient steps (Polyak 1969) over a pool of known clusters. Any multipliers that are not
negative give a valid bound. The pool gives only an estimate of it, which proves nothing.
"""

from __future__ import annotations

import numpy as np

from neo_opt._types import Floats
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.layout import Layout
from neo_opt.bounds.enumeration.pool import Pool
from neo_opt.bounds.enumeration.tables import cheapest_sizes
from neo_opt.model.budgets import Budgets

_STEPS_A_POINT = 12
_PATIENCE = 30
_MOMENTUM = 0.7
_STEP_WORK = 50_000  # of the Python in a step


def estimate(pool: Pool, layout: Layout, multipliers: Floats) -> tuple[float, Floats]:
    """The bound if no cluster were cheaper than those of the pool, and a subgradient."""
    budgets = layout.budgets
    table, rows = pool.cheapest(multipliers)
    cost, sizes = cheapest_sizes(layout.allowed(table), budgets.k, budgets.total)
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
    sizes up to the largest that is of use: `scatter` builds on their cheapest clusters.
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
