"""The assignment step under sizes, loads and shares: a transport LP with side rows.

With z the memberships, c their costs at fixed centres and s the points left out, it is

    minimise    Σ cᵢⱼzᵢⱼ
    subject to  A z[:, j] ≤ b for each cluster j,  lowᵢ ≤ Σⱼ zᵢⱼ ≤ highᵢ,  Σ zᵢⱼ = total,
                Σⱼ zᵢⱼ + sᵢ ≥ 1,  Σ sᵢ ≤ n − covered,  0 ≤ z ≤ 1.

The multipliers of the first rows price each place in a cluster. Only the *border*, the pairs that
are nearly tied at those prices, enters the next solve. Those rows may be broken at a penalty, so
that the LP on any border has a solution.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Bools, Floats, Members
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import cheapest
from neo_opt.primal.exchange.instance import summable


class Transport:
    """The LP of a problem, with its latest solution `z` and `prices`. Linked points never move."""

    def __init__(self, problem: Problem, members: Members) -> None:
        constraints, n = problem.constraints, problem.n
        rows = [(-np.ones(n), -float(constraints.min_size))]
        if constraints.max_size < n:
            rows.append((np.ones(n), constraints.max_size))
        for row in constraints.linear_rows():
            values, unit = summable(row.a)
            rows.append((values, row.b / unit))
        self.A, self.b = map(np.array, zip(*rows, strict=True))
        self.budgets = problem.budgets
        self.low, self.high = constraints.implied_counts(problem.budgets)
        self.z, self.prices = members.toarray().astype(float), np.zeros((len(rows), problem.k))
        self._is_linked = np.isin(np.arange(n), np.r_[constraints.together, constraints.apart])

    @property
    def excess(self) -> float:
        """By about how many memberships the solution breaks the rows."""
        return float(np.maximum(self.A @ self.z - self.b[:, None], 0).sum())

    @property
    def fractions(self) -> Bools:
        return abs(self.z - self.z.round()) > 1e-9

    def border(self, costs: Floats, size: int) -> Bools:
        """The fractions, and about so many pairs that it costs least to change at the prices."""
        priced, inside = costs + self.A.T @ self.prices, self.z > 0.5
        adds, drops = np.where(inside, np.inf, priced), np.where(inside, -priced, np.inf)
        adds[self._is_linked] = drops[self._is_linked] = np.inf
        shifts = np.minimum(adds + drops.min(axis=1)[:, None], drops + adds.min(axis=1)[:, None])
        border = np.zeros(inside.shape, bool)
        for c, margins in enumerate(shifts.T):
            for side in inside[:, c], ~inside[:, c]:
                border[:, c] |= _least(np.where(side, margins, np.inf), size // (4 * len(shifts.T)))
        rows, counts = np.flatnonzero(border.any(axis=1)), inside.sum(axis=1)
        for moves in adds, drops:  # the other half of each shift
            border[rows, moves[rows].argmin(axis=1)] = True
        if not self.budgets.is_partition:
            # A point's first membership has another worth than its further ones.
            for moves, able, edge in (adds, counts < self.high, 0), (drops, counts > self.low, 1):
                for kind in counts == edge, counts > edge:
                    border |= _least(np.where((able & kind)[:, None], moves, np.inf), size // 8)
        return border | self.fractions

    def solve(self, costs: Floats, free: Bools, penalty: float) -> bool:
        """Solve for the `free` pairs, and say if that worked. With no penalty they end whole."""
        from scipy.optimize import linprog

        if not free.any():
            return False
        (points, clusters), z = free.nonzero(), np.where(free, 0, self.z.round())
        count, held, budgets = len(points), z.sum(axis=1), self.budgets
        rows, owners = np.unique(points, return_inverse=True)
        by_point, by_cluster = (
            sparse.csr_array((np.ones(count), (index, np.arange(count))), (size, count))
            for index, size in ((owners, len(rows)), (clusters, budgets.k))
        )
        loads = sparse.vstack([by_cluster * a for a in self.A[:, points] * (penalty > 0)])
        room = (self.b[:, None] - self.A @ z).ravel()
        bare = by_point[np.flatnonzero(held[rows] + self.low[rows] == 0)]
        slacks, outside = (-sparse.eye_array(part.shape[0]) for part in (loads, bare))
        spare = np.count_nonzero(held) + bare.shape[0] - budgets.covered
        spare += np.count_nonzero((held[rows] == 0) & (self.low[rows] > 0))
        left, ones = budgets.total - held.sum(), np.ones((1, count))
        high = self.low if budgets.is_partition else self.high
        blocks, limits = zip(
            ([loads, slacks, None], room),
            ([by_point, None, None], (high - held)[rows]),
            ([-by_point, None, None], (held - self.low)[rows]),
            ([np.r_[ones, -ones], None, None], [left, -left]),
            ([-bare, None, outside], -np.ones(bare.shape[0])),
            ([None, None, np.ones((1, bare.shape[0]))], [spare]),
            strict=True,
        )
        c = np.r_[costs[free], np.full(len(room), penalty), np.zeros(bare.shape[0])]
        bounds = np.c_[np.zeros(len(c)), np.where(np.arange(len(c)) < count, 1, np.inf)]
        matrix = sparse.block_array(blocks)
        found = linprog(c, matrix, np.concatenate(limits), bounds=bounds, method="highs-ds")
        if found.success:
            z[free], self.z = found.x[:count], z
            if penalty:
                self.prices = -found.ineqlin.marginals[: len(room)].reshape(self.prices.shape)
        return bool(found.success)


def _least(values: Floats, count: int) -> Bools:
    marked = cheapest(values.ravel(), count).reshape(values.shape)
    return marked & (values < np.inf)
