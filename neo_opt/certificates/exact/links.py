"""Bounds for graphs, from tables of what one cluster of each size must cost.

A cluster costs −links(C, C) / w(C). Say that the first t nodes are decided and the rest are free.
Give each edge between a member and a free node to the free node, and split each edge between free
nodes among its ends in any way: then links(C, C) is at most what the members have been given. That
bound is linear, so it is easily maximised for every size at once, and it is tightest when the
shares are as even as they can be, where it equals the bound of a parametric minimum cut.

All clusters decide the nodes in one order, so they share one binary tree of tables. A table is
computed once, and rises to the lesser of its two children as the search learns about them. The
bound on a cover is the cheapest way to divide the memberships among its k tables.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints
from neo_opt.certificates.exact import walk
from neo_opt.certificates.exact.walk import Levels, Tally, advance, is_allowed
from neo_opt.model.problem import Problem
from neo_solvers import Step
from neo_solvers.tree import Search, branch_and_bound

_TABLE_BYTES = 1 << 29
_WORK_A_DIVE = 20_000_000
_SWEEPS = 10
_OVERSHOOT = 1.5


class _Graph(NamedTuple):
    """Edges with tail < head, sorted by tail, so that those among free nodes come last."""

    tails: Ints
    heads: Ints
    links: Floats  # twice the weight, as links(C, C) counts an edge
    first_edge: Ints  # of each tail
    weights: Floats
    ratio: float  # a guess at links(C, C) / w(C), which steers the shares
    sweeps: int
    overshoot: float


class _Memory(NamedTuple):
    """The tree of tables, whose root is row 0."""

    tables: Floats  # [row, size]
    children: Ints  # the row of the child without the next node, before that with it; 0 if none
    used: Ints  # one number: the rows in use
    shares: Floats  # [cluster, edge]: the tail's share when last balanced, as a warm start


class LinkSearch:
    """The search of a graph problem."""

    def __init__(self, problem: Problem) -> None:
        adjacency = problem.graph.adjacency[problem.active][:, problem.active]
        self.budgets = problem.budgets
        self.order = _hubs_first(adjacency)
        self.edges = sparse.triu(adjacency[self.order][:, self.order], format="csr")
        self.weights = problem.weights[self.order]
        self.floor = -float(np.max(adjacency.sum(axis=1) / problem.weights))
        self.noise = 4 * np.finfo(float).eps * problem.n * problem.k * -self.floor

    def steps(
        self, start: Search[Bools], cutoff: Callable[[float], float]
    ) -> Iterator[Step[Search[Bools]]]:
        n, k = self.budgets.n, self.budgets.k
        tails, heads = (ends.astype(np.int64) for ends in self.edges.tocoo().coords)
        links, first_edge = 2 * self.edges.data, self.edges.indptr.astype(np.int64)
        graph = _Graph(
            tails, heads, links, first_edge, self.weights, -start.objective / k, _SWEEPS, _OVERSHOOT
        )
        sizes = min(n, self.budgets.total - k + 1) + 1
        rows = min(2 ** (n + 1), _TABLE_BYTES // (8 * sizes)) + 4 * n * k
        memory = _Memory(
            np.empty((rows, sizes)),
            np.zeros(rows, np.int64),
            np.ones(1, np.int64),
            np.tile(links / 2, (k, 1)),
        )
        self.memory = memory
        memory.tables[0] = self.floor
        memory.tables[0, 0] = np.inf
        expand = partial(walk.expand, budgets=self.budgets, dive=partial(_dive, graph, memory))
        return branch_and_bound(None, expand, start, cutoff)


def _hubs_first(adjacency: sparse.csr_array) -> Ints:
    """Each next node has the most weight to free nodes: tables are exact once none is left."""
    degrees = adjacency.sum(axis=1)
    score = 1.1 * degrees
    order = np.empty(len(degrees), np.int64)
    for place in range(len(order)):
        node = order[place] = score.argmax()
        span = slice(*adjacency.indptr[node : node + 2])
        score[adjacency.indices[span]] -= adjacency.data[span]
        score[node] = -np.inf
    return order


@compiled
def _dive(graph: _Graph, memory: _Memory, levels: Levels, tally: Tally) -> int:
    n, k, tables, children = tally.n, tally.k, memory.tables, memory.children
    if memory.used[0] + 4 * n * k > len(tables):  # forget all but the root
        children[: memory.used[0]] = 0
        memory.used[0] = 1
    # rows[level] is the table of that level's cluster, so rows[level : level + k] are all k.
    rows = np.zeros(len(levels), np.int64)
    sums = np.empty((2, levels[0].left + 1))
    for level in range(tally.top):
        _branch(graph, memory, levels, tally, level, rows[level], level + k >= tally.top)
        rows[level + k] = children[rows[level]] + levels[level].inside

    level, work = tally.top, 0
    while True:
        work += _branch(graph, memory, levels, tally, level, rows[level], True)
        work += _bound_branches(memory, levels, tally, level, rows, sums)
        tally.nodes += 1
        tired = work > _WORK_A_DIVE or memory.used[0] + 2 * k + 2 > len(tables)
        stop = tired and level + k < n * k
        following = -1 if stop else advance(levels, tally, level)
        for done in range(level, max(following, 0) - 1, -1):
            _learn(tables, rows[done], children[rows[done]])
        if following < 0:
            return level if stop else -1
        level = following
        rows[level - 1 + k] = children[rows[level - 1]] + levels[level - 1].inside


@compiled
def _learn(tables: Floats, row: int, child: int) -> None:
    for size in range(tables.shape[1]):
        tables[row, size] = min(tables[child, size], tables[child + 1, size])


@compiled
def _bound_branches(
    memory: _Memory, levels: Levels, tally: Tally, level: int, rows: Ints, sums: Floats
) -> int:
    """Bound both branches by the cheapest sizes that meet the total. Returns the work done."""
    here, tables, k = levels[level], memory.tables, tally.k
    largest, left, work = tables.shape[1] - 1, here.left, 200
    # others[j] is the least cost of the other clusters with j more members among them.
    others, merged, reach = sums[0], sums[1], 0
    others[0] = 0.0
    for other in range(level + 1, level + k):
        count = levels[other].count
        most = min(tally.n - other // k, largest - count, left)
        table = tables[rows[other], count : count + most + 1]
        merged[: left + 1] = np.inf
        for before in range(reach + 1):
            cost, target = others[before], merged[before:]
            span = min(most, left - before) + 1
            for more in range(span):
                target[more] = min(target[more], cost + table[more])
        work += (reach + 1) * (most + 1) // 4
        others, merged, reach = merged, others, min(reach + most, left)
    for inside in range(2):
        bound = np.inf
        if is_allowed(levels, tally, level, inside):
            table = tables[memory.children[rows[level]] + inside]
            for more in range(max(left - reach, inside), min(left, largest - here.count) + 1):
                bound = min(bound, table[here.count + more] + others[left - more])
        here.bounds[inside] = bound
    return work


@compiled
def _branch(
    graph: _Graph,
    memory: _Memory,
    levels: Levels,
    tally: Tally,
    level: int,
    row: int,
    tighten: bool,
) -> int:
    """Give a table its two children, unless it has them. Returns the work done."""
    if memory.children[row]:
        return 0
    child = memory.children[row] = memory.used[0]
    memory.used[0] += 2
    node, cluster = divmod(level, tally.k)
    free = tally.n - node - 1
    members = np.zeros(tally.n, np.bool_)
    for earlier in range(node):
        members[earlier] = levels[earlier * tally.k + cluster].inside
    for inside in range(2):
        table, count = memory.tables[child + inside], levels[level].count + inside
        for size in range(len(table)):
            table[size] = memory.tables[row, size] if count <= size <= count + free else np.inf
        if tighten:
            members[node] = inside
            _tighten(graph, members, node + 1, memory.shares[cluster], table[count:])
    return 2 * (
        3 * graph.sweeps * (len(graph.links) - graph.first_edge[node])
        + 2 * free * free
        + len(graph.links)
    )


@compiled
def _tighten(graph: _Graph, members: Bools, decided: int, shares: Floats, table: Floats) -> None:
    """Raise table[j] to a bound on the cost of the members with any j free nodes."""
    tails, heads, links, weights = graph.tails, graph.heads, graph.links, graph.weights
    n, among_free = len(weights), graph.first_edge[decided]
    loads = np.zeros(n)
    for edge in range(among_free):
        loads[heads[edge]] += links[edge] * members[tails[edge]]
    held, weight = 0.0, 0.0
    for node in range(decided):
        held += loads[node] * members[node]
        weight += weights[node] * members[node]

    surplus = np.empty(n)
    for node in range(decided, n):
        surplus[node] = loads[node] - graph.ratio * weights[node]
    for edge in range(among_free, len(links)):
        surplus[tails[edge]] += shares[edge]
        surplus[heads[edge]] += links[edge] - shares[edge]
    for _ in range(graph.sweeps):
        for edge in range(among_free, len(links)):
            tail, head = tails[edge], heads[edge]
            share = shares[edge] + graph.overshoot / 2 * (surplus[head] - surplus[tail])
            share = min(max(share, 0.0), links[edge])
            surplus[tail] += share - shares[edge]
            surplus[head] -= share - shares[edge]
            shares[edge] = share
    for edge in range(among_free, len(links)):
        loads[tails[edge]] += shares[edge]
        loads[heads[edge]] += links[edge] - shares[edge]
    _best_ratios(held, weight, loads[decided:], weights[decided:].copy(), graph.ratio, table)


@compiled
def _best_ratios(
    held: float, weight: float, loads: Floats, weights: Floats, ratio: float, table: Floats
) -> None:
    """Raise table[j] to −max (held + loads) / (weight + weights) over choices of j nodes.

    By Dinkelbach's method: a ratio is the best if the j nodes of most load − ratio · weight do not
    beat it. The order changes little from one j to the next, so it is kept by insertion.
    """
    if weight > 0 and len(table):
        table[0] = max(table[0], -held / weight)
    for count in range(1, min(len(loads) + 1, len(table))):
        best = -np.inf
        while True:
            links, volume = held, weight
            for node in range(count):
                links += loads[node]
                volume += weights[node]
            if links / volume <= best:
                break
            best = links / volume
            if not _sort_by_surplus(loads, weights, best, count):
                break
        table[count] = max(table[count], -best)


@compiled
def _sort_by_surplus(loads: Floats, weights: Floats, ratio: float, count: int) -> bool:
    """Sort by falling load − ratio · weight, and say whether the first `count` nodes changed."""
    changed = False
    for node in range(1, len(loads)):
        load, weight, place = loads[node], weights[node], node
        surplus = load - ratio * weight
        while place > 0 and loads[place - 1] - ratio * weights[place - 1] < surplus:
            loads[place], weights[place] = loads[place - 1], weights[place - 1]
            place -= 1
        loads[place], weights[place] = load, weight
        changed |= place < count <= node
    return changed
