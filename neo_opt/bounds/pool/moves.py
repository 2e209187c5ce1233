"""What it costs to move one membership of a cover. These figures guide, and prove nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.bounds.semidefinite.program import Program

_MOVES = 64  # the cheapest, which are also tried in twos


@dataclass(frozen=True)
class Moves:
    """A move takes a point out of one cluster, and puts the same or another point into one.

    Each point leaves, or joins, the cluster for which that is cheapest. A cover is a boolean array
    U, by point and cluster.
    """

    program: Program

    def rises(self, U: np.ndarray) -> Floats:
        """For each point, the least rise in the objective by a move that changes its clusters."""
        table = self._table(U)[0]
        return np.minimum(table.min(axis=0), table.min(axis=1))

    def neighbours(self, U: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """The covers that one or two moves give, such as a swap, by their estimated rise."""
        table, left, joined = self._table(U)
        cheapest = np.argsort(table, axis=None, kind="stable")[:_MOVES]
        leaving, joining = np.unravel_index(cheapest, table.shape)
        alone = table[leaving, joining]
        first, second = np.triu_indices(len(alone))  # a move that is named twice is made once
        rises = alone[first] + np.where(first < second, alone[second], 0)
        for t in np.argsort(rises, kind="stable")[: np.isfinite(rises).sum()]:
            moves, V = [first[t], second[t]], U.copy()
            i, j = leaving[moves], joining[moves]
            V[i, left[i]], V[j, joined[j]] = False, True
            if V.sum() == U.sum():
                yield float(rises[t]), V

    @np.errstate(all="ignore")
    def _table(self, U: np.ndarray) -> tuple[Floats, Ints, Ints]:
        """The rise if i leaves and j joins, within the budgets; and the clusters in question."""
        instance, G = self.program.instance, -self.program.C.entries
        v, counts, (low, high) = instance.v[:, None], U.sum(axis=1), instance.restrictions[:2]
        # A cluster u costs xᵀGx / xᵀx, for x = v∘u.
        x, signs = v * U, np.where(U, -1, 1)
        Gx = G @ x
        forms, volumes = (x * Gx).sum(axis=0), (x * x).sum(axis=0)
        changed = forms + 2 * signs * v * Gx + v * v * G.diagonal()[:, None]
        toggled = changed / (volumes + signs * v * v) - forms / volumes
        toggled[~np.isfinite(toggled) | (U & (U.sum(axis=0) == 1))] = np.inf
        leave, join = np.where(U, toggled, np.inf), np.where(U, np.inf, toggled)
        is_tight = np.count_nonzero(counts) <= instance.covered
        is_legal = np.outer(counts > low, counts < high)
        is_legal &= ~(is_tight & np.outer(counts == 1, counts > 0))
        np.fill_diagonal(is_legal, True)
        table = np.where(is_legal, np.add.outer(leave.min(axis=1), join.min(axis=1)), np.inf)
        return table, leave.argmin(axis=1), join.argmin(axis=1)
