"""The NEO assignment step: the cheapest memberships that meet the budgets.

First the `covered` points that are nearest to a cluster join it; then the cheapest of all other
pairs spend the rest of the budget (Whang 2015, Algorithm 5). Both phases are selections, and ties
go to the lower point and then to the lower cluster.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._threads import parallel_map
from neo_opt._types import Bools, Floats, Ints, Members
from neo_opt.model.budgets import Budgets

# Costs are read this many at a time, which keeps a dense block in the cache.
BLOCK = 1 << 17


class Pairs(NamedTuple):
    """(point, cluster) pairs, each as the key point × k + cluster, and their costs."""

    keys: Ints
    costs: Floats

    def where(self, keep: Bools) -> Pairs:
        """The marked pairs."""
        return Pairs(self.keys[keep], self.costs[keep])


Scan: TypeAlias = Callable[[int, int, float], tuple[Pairs, Pairs]]
"""For rows start to stop: the cheapest pair of each, and all others that cost at most a limit."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """Feasible memberships, and the thresholds that would place a new point by the same rule.

    Attributes
    ----------
    nearest_limit : float
        A point joins its cheapest cluster if that costs at most this. Infinite if no point may
        stay out.
    extra_limit : float
        A point joins every cluster that costs at most this. −∞ if the budgets leave no choice.
    """

    members: Members
    nearest_limit: float
    extra_limit: float


def assign(costs: Floats, budgets: Budgets) -> Members:
    """Feasible memberships of least total cost, given the n × k cost of each."""
    return assignment(costs, budgets).members


def assignment(costs: Floats, budgets: Budgets) -> Assignment:
    """As `assign`, with the thresholds at which the two phases ended."""
    table = np.ascontiguousarray(costs, dtype=np.float64)
    if table.shape != (budgets.n, budgets.k) or np.isnan(table).any():
        raise ValueError(f"costs must have shape {budgets.n, budgets.k} and hold no NaN")
    return select(lambda start, stop, limit: scan_rows(table[start:stop], start, limit), budgets)


def select(scan: Scan, budgets: Budgets, rows: int | None = None) -> Assignment:
    """The assignment step on costs that are read `rows` rows at a time and never held whole."""
    n, k = budgets.n, budgets.k
    rows = rows or max(BLOCK // k, 1)
    pool = _Pool(budgets.total - budgets.covered)

    def read(start: int) -> Pairs:
        nearest, others = scan(start, min(start + rows, n), pool.limit)
        pool.add(others)
        return nearest

    nearest = _joined(parallel_map(read, range(0, n, rows)))
    nearest_limit = np.inf
    if budgets.covered < n:
        inside = cheapest(nearest, budgets.covered)
        pool.add(nearest.where(~inside))
        nearest = nearest.where(inside)
        nearest_limit = nearest.costs.max(initial=-np.inf)
    extra = pool.prune()
    extra_limit = float(extra.costs.max(initial=-np.inf))
    members = _members(_fill_empty(_joined([nearest, extra]), k), n, k)
    return Assignment(members, float(max(nearest_limit, extra_limit)), extra_limit)


def scan_rows(costs: Floats, start: int, limit: float) -> tuple[Pairs, Pairs]:
    """The `Scan` of a dense block of costs, whose first row is point `start`."""
    k = costs.shape[1]
    nearest = costs.argmin(axis=1) + np.arange(0, costs.size, k)
    wanted = (costs <= limit).ravel()
    wanted[nearest] = False
    others, flat = np.flatnonzero(wanted), costs.ravel()
    return Pairs(nearest + start * k, flat[nearest]), Pairs(others + start * k, flat[others])


def cheapest(pairs: Pairs, count: int) -> Bools:
    """Marks the `count` cheapest pairs; among equals, those with the lowest keys."""
    if not 0 < count < len(pairs.keys):
        return np.full(len(pairs.keys), count > 0)
    limit = np.partition(pairs.costs, count - 1)[count - 1]
    marked = pairs.costs < limit
    tied = np.flatnonzero(pairs.costs == limit)
    missing = count - np.count_nonzero(marked)
    marked[tied[np.argpartition(pairs.keys[tied], missing - 1)[:missing]]] = True
    return marked


class _Pool:
    """The `count` cheapest pairs of a stream. The order in which threads add them is of no effect."""

    def __init__(self, count: int) -> None:
        self.limit = np.inf if count else -np.inf
        self._count, self._held = count, 0
        self._parts: list[Pairs] = []
        self._lock = threading.Lock()

    def add(self, pairs: Pairs) -> None:
        with self._lock:
            self._parts.append(pairs)
            self._held += len(pairs.keys)
            if self._held > 2 * self._count:
                self.limit = self.prune().costs.max(initial=-np.inf)

    def prune(self) -> Pairs:
        pairs = _joined(self._parts)
        pairs = pairs.where(cheapest(pairs, self._count))
        self._parts, self._held = [pairs], len(pairs.keys)
        return pairs


def _joined(parts: list[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _fill_empty(pairs: Pairs, k: int) -> Ints:
    """The keys, after each empty cluster has taken the dearest membership that can be spared.

    A point alone in a cluster costs nothing, whichever cluster that is.
    """
    clusters = pairs.keys % k
    empty = np.flatnonzero(np.bincount(clusters, minlength=k) == 0)
    if len(empty) == 0:
        return pairs.keys
    order = np.lexsort((pairs.keys, pairs.costs))
    last_of_their_cluster = np.unique(clusters[order], return_index=True)[1]
    moved = np.delete(order, last_of_their_cluster)[::-1][: len(empty)]
    pairs.keys[moved] += empty - clusters[moved]
    return pairs.keys


def _members(keys: Ints, n: int, k: int) -> Members:
    points, clusters = np.divmod(np.sort(keys), k)
    indptr = np.append(0, np.cumsum(np.bincount(points, minlength=n)))
    entries = np.ones(len(keys), dtype=bool), clusters.astype(np.int32), indptr.astype(np.int32)
    return sparse.csr_array(entries, shape=(n, k))
