"""What a cover must meet beyond its budgets: its constraints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from neo_opt._types import Floats, Ints, Members
from neo_opt.checker import WIDENING, excess, load_rows, share_rows
from neo_opt.model.budgets import Budgets


def _no_pairs() -> Ints:
    return np.empty((0, 2), np.int64)


class Limit(NamedTuple):
    """The range of a cluster's sum of these values, or of their mean. An end may be infinite."""

    values: Floats
    low: float
    high: float


class LinearRow(NamedTuple):
    """aᵀu ≤ b for the indicator u of each cluster, exactly. `name` is "load" or "share"."""

    name: str
    a: Floats
    b: float

    def excesses(self, members: Members) -> Floats:
        """By about how many memberships each cluster breaks it. That is 0 only if it does not."""
        columns, typical = members.tocsc(), abs(self.a[self.a != 0]).mean() if self.a.any() else 1
        clusters = np.split(self.a[columns.indices], columns.indptr[1:-1])
        found = np.array([excess(values, self.b) for values in clusters])
        return np.where(found > 0, np.maximum(found / typical, 1e-9), 0)


@dataclass(frozen=True, eq=False)
class Constraints:
    """Restrictions on a cover of the n clustered points, which are named by their rows.

    Attributes
    ----------
    low, high : integer arrays of shape (n,)
        The fewest and the most clusters that each point may lie in.
    min_size, max_size : int
        The fewest and the most members of a cluster.
    max_jaccard : float
        The most that two clusters may be alike: their intersection over their union.
    together, apart : integer arrays of shape (m, 2)
        Pairs that lie in exactly the same clusters, and pairs that share none.
    within, partly : integer arrays of shape (m, 2)
        Pairs (i, j) for which every cluster of i holds j, and for which some do and some do not.
        `Problem.constrained` states neither, and no bound but the enumeration uses `within`.
    loads, shares : tuple of Limit
        On each cluster's sum of some values, and on its share of members with the value 1.
    max_weighted_jaccard : float
        As `max_jaccard`, by the problem's `weights`, which are then given here too.
    """

    low: Ints
    high: Ints
    min_size: int
    max_size: int
    max_jaccard: float = 1.0
    together: Ints = field(default_factory=_no_pairs)
    apart: Ints = field(default_factory=_no_pairs)
    within: Ints = field(default_factory=_no_pairs)
    partly: Ints = field(default_factory=_no_pairs)
    loads: tuple[Limit, ...] = ()
    shares: tuple[Limit, ...] = ()
    max_weighted_jaccard: float = 1.0
    weights: Any = None

    @classmethod
    def none(cls, budgets: Budgets) -> Constraints:
        """The constraints that every cover meets."""
        n = budgets.n
        return cls(np.zeros(n, np.int64), np.full(n, budgets.k, np.int64), 1, n)

    def stated(self, budgets: Budgets) -> list[str]:
        """The names, as in `Problem.constrained`, of the constraints that restrict anything."""
        restricts = {
            "min_size": self.min_size > 1,
            "max_size": self.max_size < budgets.n,
            "memberships": self.low.any() or (self.high < budgets.k).any(),
            "must_link": len(self.together),
            "cannot_link": len(self.apart),
            "max_jaccard": self.max_jaccard < 1,
            "max_weighted_jaccard": self.max_weighted_jaccard < 1,
            "load": self.loads,
            "share": self.shares,
        }
        return [name for name, does in restricts.items() if does]

    def as_saved(self) -> dict[str, Any]:
        """The fields that a file holds and the checkers take."""
        names = "low high min_size max_size max_jaccard together apart max_weighted_jaccard"
        limits = {name: list(map(tuple, getattr(self, name))) for name in ("loads", "shares")}
        return {name: getattr(self, name) for name in names.split()} | limits

    def linear_rows(self) -> list[LinearRow]:
        """What the loads and shares mean. In a proof they follow the size, in this order."""
        return [
            LinearRow(name, *row)
            for name, rows, limits in (
                ("load", load_rows, self.loads),
                ("share", share_rows, self.shares),
            )
            for limit in limits
            for row in rows(*limit)
        ]

    def components(self) -> Ints:
        """A number for each point, from 0, that is shared along each chain of pairs `together`."""
        n = len(self.low)
        links = sparse.coo_array((np.ones(len(self.together)), self.together.T), shape=(n, n))
        return connected_components(links, directed=False)[1]

    def implied_counts(self, budgets: Budgets) -> tuple[Ints, Ints]:
        """`low` and `high`, tightened by the chains of pairs `together` and by β = 0."""
        chains = self.components()
        lengths = np.bincount(chains)
        low = np.full(len(lengths), int(budgets.covered == budgets.n))
        high = np.where(lengths > self.max_size, 0, budgets.k)
        np.maximum.at(low, chains, self.low)
        np.minimum.at(high, chains, self.high)
        return low[chains], high[chains]

    def excess(self, members: Members) -> float:
        """By about how many memberships the constraints are broken; 0 if they are met."""
        return float(sum(amounts.sum() for amounts, _ in self._breaches(members)))

    def violations(self, members: Members) -> list[str]:
        """Each constraint that these memberships break, in words."""
        return [
            words.format(f"{np.count_nonzero(amounts):,}")
            for amounts, words in self._breaches(members)
            if amounts.any()
        ]

    def _breaches(self, members: Members) -> Iterator[tuple[Floats | Ints, str]]:
        """For each constraint, how far each cluster, point or pair is from it, and a message."""
        sizes = np.bincount(members.indices, minlength=members.shape[1])
        counts = np.diff(members.indptr)
        if self.min_size > 1:  # an empty cluster breaks the budgets already
            yield (
                np.maximum(self.min_size - sizes, 0),
                f"min_size was not met: a cluster has {sizes.min(initial=self.min_size):,} "
                f"points, not {self.min_size:,}",
            )
        yield (
            np.maximum(sizes - self.max_size, 0),
            f"max_size was not met: a cluster has {sizes.max(initial=0):,} points, "
            f"not {self.max_size:,}",
        )
        yield (
            np.maximum(self.low - counts, 0) + np.maximum(counts - self.high, 0),
            "memberships was not met: {} point(s) lie in too few or too many clusters",
        )
        if len(self.together):
            yield (
                counts[self.together].sum(axis=1) - 2 * _shared(members, self.together),
                "must_link was not met: {} pair(s) differ in their clusters",
            )
        if len(self.apart):
            yield (
                _shared(members, self.apart),
                "cannot_link was not met: {} pair(s) share a cluster",
            )
        if len(self.within):
            yield (
                counts[self.within[:, 0]] - _shared(members, self.within),
                "in {} pair(s), a cluster of the first point lacks the second",
            )
        if len(self.partly):
            shared = _shared(members, self.partly)
            yield (
                ((shared == 0) | (shared == counts[self.partly[:, 0]])).astype(np.int64),
                "in {} pair(s), all or none of the first point's clusters hold the second",
            )
        for row in self.linear_rows():
            yield row.excesses(members), f"{row.name} was not met: {{}} cluster(s) are past a limit"
        # A similarity by count is rounded as its limit was, so 29/100 meets 0.29.
        for name, weights, widening in (
            ("max_jaccard", np.ones(len(counts)), 0),
            ("max_weighted_jaccard", self.weights, WIDENING),
        ):
            if (limit := getattr(self, name)) < 1:
                volumes = weights @ members
                meeting = sparse.triu(members.T @ sparse.diags_array(weights) @ members, 1)
                alike = meeting.data / (volumes[meeting.row] + volumes[meeting.col] - meeting.data)
                unions = (sizes[meeting.row] + sizes[meeting.col]) / (1 + alike)
                yield (
                    np.maximum(alike - limit * (1 + widening), 0) * unions,
                    f"{name} = {limit:g} was not met: {{}} pair(s) of clusters are more alike, "
                    f"up to {alike.max(initial=0):.3g}",
                )


def _shared(members: Members, pairs: Ints) -> Ints:
    """The number of clusters that hold both points of each pair."""
    return members[pairs[:, 0]].multiply(members[pairs[:, 1]]).sum(axis=1)
