"""Starts and donors from the tightest parts of a graph.

The objective counts clusters, whatever their size. So on most real graphs the optimum spends as few
clusters as it can on covering the nodes, and all others on a few tight parts and their copies. That
is far from any partition, and a local search takes long to get there.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from neo_opt._types import Bools, Floats, Ints, Members
from neo_opt.graph.partitioning import partition, split
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Space
from neo_opt.primal.exchange.perturbations import best_mix
from neo_opt.primal.multilevel import finest_level
from neo_opt.primal.repair import meet_budgets
from neo_opt.primal.starts import SMALL
from neo_solvers import Clock

_SMALLEST_PART = 10  # on average, in the finest partition
_PARTITIONS, _UNIONS, _PLANS, _OFFERED = 6, 12, 64, 4


def tightest_parts(problem: Problem, rng: np.random.Generator) -> Members | None:
    """The best parts of a fine partition: small clusters that random seeds would seldom hit."""
    most = problem.n // _SMALLEST_PART
    if problem.graph is None or problem.n < SMALL or most <= problem.k:
        return None
    count = int(problem.k * (most / problem.k) ** rng.uniform(0.3, 1))
    parts = _as_members(partition(problem.adjacency, count, rng))
    costs = Space.of(problem).cluster_costs(parts)
    return parts[:, np.argsort(costs, kind="stable")[:_OFFERED]]


def from_tight_parts(
    problem: Problem, rng: np.random.Generator, clock: Clock, *, known: Members
) -> Members:
    """The fewest clusters of the largest size that cover the graph, and the cheapest for the rest.

    These come from components, partitions of many sizes and the `known` clusters. Some are carved
    out of the covering clusters, which costs no overlap. The others are copies, which spend it.
    """
    n, budgets, cap = problem.n, problem.budgets, problem.constraints.max_size
    needed = -(-budgets.covered // cap)
    needed += needed > 1 and rng.random() < 0.5  # one more leaves room for better cuts
    if needed >= problem.k:
        return known
    home = split(finest_level(problem), needed, cap, rng)[0]
    candidates = [*_components(problem, rng), _as_members(home), known]
    candidates += _partitions(problem, rng, clock)
    if clock.stopped:
        return known
    pool, costs = _cheapest_first(problem, candidates, cap)

    sizes, slots, spare = np.diff(pool.indptr), problem.k - needed, budgets.total - budgets.covered
    carved = _packed(pool, int(n * rng.uniform(0.05, 0.7)))[:slots]
    plans = (
        (carved[:count], _copies(sizes, costs, slots - count, spare))
        for count in np.unique(np.linspace(0, len(carved), _PLANS).astype(int))
    )
    carved, copies = min(
        plans,
        key=lambda plan: (max(sizes[plan[1]].sum() - spare, 0), costs[np.concatenate(plan)].sum()),
    )
    is_left, last = ~_union(pool, carved), []
    if len(copies):  # the last takes what the others leave
        room = min(max(spare - sizes[copies[:-1]].sum(), sizes[copies[-1]]), cap)
        if needed == 1 and room > n / 4 and rng.random() < 0.5:
            # Or it shares with the covering cluster: each holds all but some tight parts.
            gaps = _packed(pool, n - room)
            is_left &= ~_union(pool, gaps[1::2])
            last = [sparse.csr_array(~_union(pool, gaps[::2])[:, None])]
        else:
            last = [sparse.csr_array(_union(pool, _packed(pool, room))[:, None])]
    clusters = [_as_members(home, is_left), pool[:, np.r_[carved, copies[:-1]]], *last]
    return meet_budgets(problem, sparse.hstack(clusters, format="csr"))


def _cheapest_first(
    problem: Problem, candidates: list[Members], cap: int
) -> tuple[sparse.csc_array, Floats]:
    """Those clusters that keep to the cap, and their costs relative to the largest."""
    pool = sparse.hstack(candidates, format="csr")
    costs, sizes = Space.of(problem).cluster_costs(pool), np.bincount(pool.indices)
    costs = (costs / float(abs(costs).max() or 1)).round(12)  # so that components tie
    order = np.argsort(costs, kind="stable")
    order = order[sizes[order] <= max(cap, sizes.min())]
    return pool.tocsc()[:, order], costs[order]


def _components(problem: Problem, rng: np.random.Generator) -> list[Members]:
    """The components in random order, and ever larger unions of all but the largest."""
    count, parts = connected_components(problem.adjacency, directed=False)
    parts = rng.permutation(count)[parts]
    is_small = parts != np.bincount(parts).argmax()
    ends = np.unique(np.geomspace(2, count + 1, _UNIONS).astype(int))
    unions = sparse.csr_array(is_small[:, None] & (parts[:, None] < ends))
    return [_as_members(parts), unions] if count > 1 else []


def _partitions(problem: Problem, rng: np.random.Generator, clock: Clock) -> list[Members]:
    """Partitions from coarse to fine."""
    most = max(problem.n / _SMALLEST_PART, 2)
    counts = 2 * (most / 2) ** ((np.arange(_PARTITIONS) + rng.random(_PARTITIONS)) / _PARTITIONS)
    return [
        _as_members(partition(problem.adjacency, int(count), rng))
        for count in counts
        if not clock.stopped
    ]


def _packed(pool: sparse.csc_array, room: int) -> Ints:
    """In turn, each cluster that meets none before it, while they have so many nodes in all."""
    is_taken, taken = np.zeros(pool.shape[0], bool), []
    for c, nodes in enumerate(np.split(pool.indices, pool.indptr[1:-1])):
        if len(nodes) <= room and not is_taken[nodes].any():
            is_taken[nodes], room = True, room - len(nodes)
            taken.append(c)
    return np.array(taken, int)


def _union(pool: sparse.csc_array, clusters: Ints) -> Bools:
    return np.bincount(pool[:, clusters].indices, minlength=pool.shape[0]) > 0


def _copies(sizes: Ints, costs: Floats, count: int, total: int) -> Ints:
    """So many copies of the two clusters that best spend this total, or a little less."""
    mean = np.clip(total / max(count, 1), sizes.min(), sizes.max())
    small, large, _ = best_mix(sizes, costs, mean)
    larges = int(count * (mean - sizes[small]) / max(sizes[large] - sizes[small], 1))
    return np.repeat([large, small], [larges, count - larges])


def _as_members(parts: Ints, kept: Bools | None = None) -> Members:
    nodes = np.arange(len(parts)) if kept is None else np.flatnonzero(kept)
    return memberships(nodes, parts[nodes], (len(parts), int(parts.max()) + 1))
