"""The set F of membership counts: low ≤ f ≤ high, Σf = total and Σ min(f, 1) ≥ covered."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neo_opt._compiled import vectorised
from neo_opt._types import Floats
from neo_opt.model.budgets import Budgets


@dataclass(frozen=True, eq=False)
class Counts:
    """F, with its projection and its linear minimum."""

    low: Floats
    high: Floats
    total: int
    covered: int

    @classmethod
    def of(cls, budgets: Budgets, low: ArrayLike = 0, high: ArrayLike = np.inf) -> Counts:
        """F within these bounds, and within those that the budgets imply."""
        n, k, total, covered = budgets.n, budgets.k, budgets.total, budgets.covered
        low = np.maximum(low, np.full(n, float(covered == n)))
        high = np.minimum(high, np.full(n, float(min(k, total - covered + 1))))
        return cls(low, high, total, covered)

    @property
    def is_empty(self) -> bool:
        low, high = self.low, self.high
        fewest = low.sum() + max(self.covered - np.count_nonzero(low), 0)
        has_room = fewest <= self.total <= high.sum() and np.count_nonzero(high) >= self.covered
        return not (has_room and (low <= high).all())

    def least_cost(self, costs: Floats) -> float:
        """The minimum of costsᵀf."""
        order = np.argsort(costs)
        f, high = self.low[order], self.high[order]
        can_cover = (f == 0) & (high > 0)
        f = f + (can_cover & (np.cumsum(can_cover) <= self.covered - np.count_nonzero(f)))
        room = high - f
        return float(
            costs[order] @ (f + np.clip(self.total - f.sum() - room.cumsum() + room, 0, room))
        )

    def nearest(self, target: Floats, slopes: Floats) -> Floats:
        """The f with the least Σ (f − target)² / slopes."""
        low, high, total, covered = self.low, self.high, self.total, self.covered
        f = _shifted(target, slopes, low, high, total)
        if np.minimum(f, 1).sum() >= covered:
            return f
        # Coverage binds, so the parts of f below and above 1 each have their own sum.
        first, last = np.minimum(low, 1), np.minimum(high, 1)
        below = _shifted(target, slopes, first, last, covered)
        return below + _shifted(target - 1, slopes, low - first, high - last, total - covered)


@vectorised
def _shifted(target: Floats, slopes: Floats, low: Floats, high: Floats, total: int) -> Floats:
    """clip(target + a·slopes, low, high) with the given sum, by Newton's method in a bracket."""
    left, right, least, most, f = np.inf, -np.inf, 0.0, 0.0, target.copy()
    for i in range(len(f)):
        left = min(left, (low[i] - target[i]) / slopes[i])
        right = max(right, (high[i] - target[i]) / slopes[i])
        least, most = least + low[i], most + high[i]
    a = left if total <= least else right if total >= most else (left + right) / 2
    for _ in range(100):
        excess, slope = -float(total), 0.0
        for i in range(len(f)):
            free = target[i] + a * slopes[i]
            f[i] = min(max(free, low[i]), high[i])
            excess += f[i]
            slope += slopes[i] if f[i] == free else 0.0
        if abs(excess) <= 1e-12 * (total + 1):
            break
        left, right = (left, a) if excess > 0 else (a, right)
        a -= excess / slope
        if not left < a < right:
            a = (left + right) / 2
    return f
