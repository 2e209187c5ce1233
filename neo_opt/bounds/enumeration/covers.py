"""Best-first branch and bound over covers, with bounds from the tables of their clusters.

A table has the multipliers of its free members taken off, and those must be added back. If `need`
more points have to be covered, at least that many distinct free points are members somewhere.
Multipliers are not negative, so a cover costs at least the `need` lowest of them, plus the cheapest
way to divide the memberships that are left among the k tables.

All clusters share one binary tree of tables. A table is computed once, and rises to the lesser of
its two children as the search learns about them, since each of its clusters belongs to one of them.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.bounds.enumeration import decisions, tables
from neo_opt.bounds.enumeration.decisions import Dive, Levels, Rules
from neo_opt.bounds.enumeration.layout import Layout, Links, Points
from neo_opt.bounds.enumeration.tables import combine, derive, lowered

_TABLE_BYTES = 1 << 29
_SPARE_ROWS = 6  # a dive may split three more tables before it can stop
_MOST_OPEN = 1_000_000  # past this, subtrees are finished depth first, which takes no memory
_DIVE_WORK = 100_000  # of the Python around a dive

# A bound, a tie-breaker, a path that nodes share, how much of it counts, and one more decision.
_Node = tuple[float, int, Bools, int, list[bool]]


@dataclass
class Search:
    """The best cover so far, a bound on every cover, and the nodes and seconds that they took."""

    solution: Bools | None
    objective: float
    lower_bound: float
    nodes: int = 0
    work: float = 0.0
    has_improved: bool = False

    def count(self, nodes: int, work: float) -> None:
        """Add nodes, and work in nanoseconds."""
        self.nodes, self.work = self.nodes + int(nodes), self.work + 1e-9 * float(work)


class _Tree(NamedTuple):
    """The tree of tables, whose root is row 0."""

    tables: Floats  # [row, size]
    children: Ints  # the row of the child without the next point, before that with it; 0 if none
    used: Ints  # one number: the rows in use
    covering: Floats  # [t, j]: the least sum of the multipliers of j points from t on
    members: Bools  # scratch
    sums: Floats  # scratch, in two rows


def cover_steps(layout: Layout, search: Search, cutoff: Callable[[float], float]) -> Iterator[bool]:
    """Improve `search` by dives from the open node of least bound. Yields whether it is finished.

    It is finished when no node can hold a cover below the cutoff of the best objective.
    """
    budgets, points = layout.budgets, layout.points
    n, k, sizes = budgets.n, budgets.k, points.alone.shape[1]
    rows = min(2 ** (n + 1), _TABLE_BYTES // (8 * sizes)) + 4 * n * k
    scratch = np.zeros(n, bool), np.empty((2, budgets.total + 1))
    children, used = np.zeros(rows, np.int64), np.ones(1, np.int64)
    tree = _Tree(np.empty((rows, sizes)), children, used, layout.covering(), *scratch)
    tree.tables[0] = layout.allowed(points.alone[0])

    order = itertools.count(0, -1)  # among equal bounds, the newest node goes first
    heap: list[_Node] = [(search.lower_bound, next(order), np.zeros(0, bool), 0, [])]
    stack: list[_Node] = []
    discarded = math.inf
    while True:
        least = min([discarded, search.objective, *(node[0] for node in heap[:1] + stack)])
        search.lower_bound, limit = max(search.lower_bound, least), cutoff(search.objective)
        is_finished = not stack and (not heap or heap[0][0] >= limit)
        yield is_finished
        if is_finished:
            return

        bound, _, path, level, last = stack.pop() if stack else heapq.heappop(heap)
        if bound >= limit:
            discarded = min(discarded, bound)
            continue
        if used[0] + 4 * n * k > rows:  # out of room: forget all but the root
            children[:], used[0] = 0, 1
        levels, dive = decisions.start(budgets, np.append(path[:level], last), limit)
        end = _dive(points, layout.graph, layout.rules, tree, levels, dive, tables.WORK_A_CALL)
        search.count(dive["nodes"], dive["work"] + _DIVE_WORK)
        if dive["found"]:
            search.solution = levels["best"][: n * k].reshape(n, k) == 1
            search.objective, search.has_improved = float(dive["cutoff"]), True

        path, top = levels["inside"] == 1, int(dive["top"])
        bounds = np.maximum(levels["bounds"][top : end + 1], bound)
        is_open = bounds < dive["cutoff"]
        discarded = float(bounds[~is_open].min(initial=min(discarded, dive["discarded"])))
        for depth, inside in np.argwhere(is_open).tolist():
            node = float(bounds[depth, inside]), next(order), path, top + depth, [inside == 1]
            if len(heap) < _MOST_OPEN:
                heapq.heappush(heap, node)
            else:
                stack.append(node)


@inlined
def _dive(
    points: Points, graph: Links, rules: Rules, tree: _Tree, levels: Levels, dive: Dive, work: int
) -> int:
    """Search depth first for about this much work. Returns the last level bounded, or -1."""
    k, children, members = dive.k, tree.children, tree.members
    level: Any = np.int64(0)  # for a literal, Numba would compile each callee twice
    while True:
        point, cluster, row = level // k, level % k, levels[level].row
        if not children[row]:
            children[row] = tree.used[0]
            tree.used[0] += 2
            for earlier in range(point):
                members[earlier] = levels[earlier * k + cluster].inside
            for inside in range(2):
                members[point] = inside
                child = tree.tables[children[row] + inside]
                dive.work += derive(points, graph, members, point, cluster, tree.tables[row], child)
                decisions.exclude(rules, members, point, child)
                dive.work += 2 * dive.n * len(rules.max_loads)

        if level >= dive.top:
            _bound_branches(rules, tree, levels, dive, level)
            dive.nodes += 1
            is_spent = dive.work > work or tree.used[0] + _SPARE_ROWS > len(children)
            stop = is_spent and level < dive.n * k - 1  # a leaf cannot be handed back
            chosen = -1 if stop else decisions.advance(levels, dive, level)
            for done in range(level, chosen, -1):
                row = levels[done].row
                _learn(tree.tables, row, children[row], points.multipliers[done // k], points.error)
            if chosen < 0:
                return level if stop else -1
            level = chosen
        decisions.descend(levels, k, level)
        levels[level + k].row = children[levels[level].row] + levels[level].inside
        level += 1


@inlined
def _learn(tables: Floats, row: int, child: int, multiplier: float, error: float) -> None:
    for size in range(tables.shape[1]):
        taken = lowered(tables[child + 1, size], error) - multiplier * (1 + error)
        tables[row, size] = max(tables[row, size], min(tables[child, size], taken))


@inlined
def _bound_branches(rules: Rules, tree: _Tree, levels: Levels, dive: Dive, level: int) -> None:
    """Write the bounds of both branches of a level."""
    here, k = levels[level], dive.k
    largest, left = tree.tables.shape[1] - 1, here.left
    dive.work += 300 + level * len(rules.max_jaccards)
    # others[j] is the least cost of the other clusters with j more members among them.
    others = tree.sums[0, :1]
    others[0] = 0.0
    for other in range(level + 1, level + k):
        count, row = levels[other].count, levels[other].row
        most = min(min(dive.n - other // k, largest - count), left)
        merged = tree.sums[(other - level) % 2, : min(len(others) + most, left + 1)]
        combine(others, tree.tables[row, count : count + most + 1], merged)
        dive.work += len(others) * (most + 20) // 4
        others = merged
    for inside in range(2):
        bound = np.inf
        if decisions.is_allowed(rules, levels, dive, level, inside):
            table = tree.tables[tree.children[here.row] + inside]
            fewest = max(left - len(others) + 1, inside)
            for more in range(fewest, min(left, largest - here.count) + 1):
                bound = min(bound, table[here.count + more] + others[left - more])
            # The point itself can still be covered only if no cluster has it and one is to come.
            is_settled = inside == 1 or here.held > 0 or level % k == k - 1
            bound += tree.covering[level // k + is_settled, decisions.need_after(here, inside)]
        here.bounds[inside] = bound
