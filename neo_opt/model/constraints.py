"""What a cover must meet beyond its budgets: the user's constraints, and a proof's branches."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from neo_opt._types import Ints
from neo_opt.model.budgets import Budgets


def _no_pairs() -> Ints:
    return np.empty((0, 2), np.int64)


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
        Only the branches of a proof state these.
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
        }
        return [name for name, does in restricts.items() if does]

    def components(self) -> Ints:
        """A number for each point, from 0, that is shared along each chain of pairs `together`."""
        n = len(self.low)
        links = sparse.coo_array((np.ones(len(self.together)), self.together.T), shape=(n, n))
        return connected_components(links, directed=False)[1]
