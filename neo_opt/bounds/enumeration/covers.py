"""Bounds on whole covers, from the tables of their clusters.

A table has the prices of its free members taken off, and those must be paid back. If `need` more
points have to be covered, at least that many distinct free points are members somewhere; prices are
not negative, so at least the `need` lowest are owed. A cover therefore costs at least that debt,
plus the cheapest way to divide the memberships that are left among the k tables.

All clusters share one binary tree of tables. A table is computed once, and rises to the lesser of
its two children as the search learns about them, since each of its clusters belongs to one of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration import tables, walk
from neo_opt.bounds.enumeration.links import Links
from neo_opt.bounds.enumeration.scatter import Points
from neo_opt.bounds.enumeration.tables import combine, derive
from neo_opt.bounds.enumeration.walk import Levels, Tally, advance, is_allowed
from neo_opt.model.budgets import Budgets
from neo_solvers import Step
from neo_solvers.tree import Search, branch_and_bound

_TABLE_BYTES = 1 << 29
_SPARE_ROWS = 6  # a dive may split three more tables before it can stop


class _Tree(NamedTuple):
    """The tree of tables, whose root is row 0."""

    tables: Floats  # [row, size]
    children: Ints  # the row of the child without the next point, before that with it; 0 if none
    used: Ints  # one number: the rows in use
    debts: Floats  # [t, j]: the least that covering j points from t on must pay back


def cover_steps(
    points: Points,
    graph: Links,
    debts: Floats,
    budgets: Budgets,
    start: Search[Bools],
    cutoff: Callable[[float], float],
) -> Iterator[Step[Search[Bools]]]:
    """Branch and bound over all feasible covers, at the prices of `points`."""
    n, sizes = budgets.n, points.alone.shape[1]
    rows = min(2 ** (n + 1), _TABLE_BYTES // (8 * sizes)) + 4 * n * budgets.k
    tree = _Tree(np.empty((rows, sizes)), np.zeros(rows, np.int64), np.ones(1, np.int64), debts)
    tree.tables[0] = points.alone[0]
    dive = partial(_dive, points, graph, tree, tables.WORK_A_STEP)
    return branch_and_bound(None, partial(walk.expand, budgets=budgets, dive=dive), start, cutoff)


@compiled
def _dive(
    points: Points, graph: Links, tree: _Tree, budget: int, levels: Levels, tally: Tally
) -> int:
    n, k, children = tally.n, tally.k, tree.children
    if tree.used[0] + 4 * n * k > len(children):  # out of room: forget all but the root
        for row in range(tree.used[0]):
            children[row] = 0
        tree.used[0] = 1
    # rows[level] is the table of that level's cluster, so rows[level : level + k] are all k.
    rows = np.zeros(len(levels), np.int64)
    members, sums = np.zeros(n, np.bool_), np.empty((2, levels[0].left + 1))
    level, work = 0, 0
    while True:
        point, cluster = divmod(level, k)
        row = rows[level]
        if not children[row]:
            children[row] = tree.used[0]
            tree.used[0] += 2
            for earlier in range(point):
                members[earlier] = levels[earlier * k + cluster].inside
            for inside in range(2):
                members[point] = inside
                child = tree.tables[children[row] + inside]
                work += derive(points, graph, members, point, cluster, tree.tables[row], child)

        following = level + 1
        if level >= tally.top:
            work += _bound_branches(tree, levels, tally, level, rows, sums)
            tally.nodes += 1
            is_tired = work > budget or tree.used[0] + _SPARE_ROWS > len(children)
            stop = is_tired and level < n * k - 1  # a leaf cannot be handed back
            following = -1 if stop else advance(levels, tally, level)
            for done in range(level, max(following, 0) - 1, -1):
                _learn(tree.tables, rows[done], children[rows[done]], points.prices[done // k])
            if following < 0:
                return level if stop else -1
        level = following
        rows[level - 1 + k] = children[rows[level - 1]] + levels[level - 1].inside


@compiled
def _learn(tables: Floats, row: int, child: int, price: float) -> None:
    for size in range(tables.shape[1]):
        tables[row, size] = min(tables[child, size], tables[child + 1, size] - price)


@compiled
def _bound_branches(
    tree: _Tree, levels: Levels, tally: Tally, level: int, rows: Ints, sums: Floats
) -> int:
    """Write the bounds of both branches of a level. Returns the work done."""
    here, k = levels[level], tally.k
    largest, left, work = tree.tables.shape[1] - 1, here.left, 300
    # others[j] is the least cost of the other clusters with j more members among them.
    others = sums[0, :1]
    others[0] = 0.0
    for other in range(level + 1, level + k):
        count = levels[other].count
        most = min(tally.n - other // k, largest - count, left)
        merged = sums[(other - level) % 2, : min(len(others) + most, left + 1)]
        combine(others, tree.tables[rows[other], count : count + most + 1], merged)
        work += len(others) * (most + 20) // 4
        others = merged
    for inside in range(2):
        bound = np.inf
        if is_allowed(levels, tally, level, inside):
            table = tree.tables[tree.children[rows[level]] + inside]
            fewest = max(left - len(others) + 1, inside)
            for more in range(fewest, min(left, largest - here.count) + 1):
                bound = min(bound, table[here.count + more] + others[left - more])
            # The point itself can still be covered only if no cluster has it and one is to come.
            is_settled = inside == 1 or here.held or level % k == k - 1
            need = max(here.need - (inside == 1 and not here.held), 0)
            bound += tree.debts[level // k + is_settled, need]
        here.bounds[inside] = bound
    return work
