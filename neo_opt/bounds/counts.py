"""The set F of membership counts: low ≤ f ≤ high, Σf = total and Σ min(f, 1) ≥ covered.

A group of points has prices in place of the two budgets.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neo_opt._compiled import vectorised
from neo_opt._types import Floats, Ints
from neo_opt.model.budgets import Budgets


@dataclass(frozen=True, eq=False)
class Counts:
    """F, with its projection and its linear minimum."""

    low: Floats
    high: Floats
    total: int
    covered: int

    @classmethod
    def of(cls, budgets: Budgets) -> Counts:
        """F within the bounds that the budgets imply."""
        n, k, total, covered = budgets.n, budgets.k, budgets.total, budgets.covered
        low, high = float(covered == n), float(min(k, total - covered + 1))
        return cls(np.full(n, low), np.full(n, high), total, covered)

    def least_cost(self, costs: Floats) -> float:
        """The minimum of costsᵀf."""
        return float(costs @ self._cheapest(costs))

    def prices(self, costs: Floats) -> tuple[float, float]:
        """The multipliers θ and η of the two budgets in that minimum."""
        f = self._cheapest(costs)
        is_further, is_covered = f > np.maximum(self.low, 1), (f > 0) & (self.low == 0)
        covering = costs[is_covered].max(initial=-np.inf)
        membership = costs[is_further].max() if is_further.any() else max(covering, 0.0)
        if not is_further.any() and (has_room := (f > 0) & (f < self.high)).any():
            membership = costs[has_room].min()
        return float(membership), float(max(covering - membership, 0))

    def reward(self, f: Floats) -> float:
        return 0.0

    @cached_property
    def _is_fixed(self) -> bool:
        return bool((self.low == self.high).all())

    @cached_property
    def _for_any_order(self) -> Floats | None:
        """What `_dealt` gives if all points have the same bounds."""
        are_alike = np.ptp(self.low) == np.ptp(self.high) == 0
        return self._dealt(np.arange(len(self.low))) if are_alike else None

    def _cheapest(self, costs: Floats) -> Floats:
        order, f = costs.argsort(), np.empty(len(costs))
        f[order] = self._dealt(order) if self._for_any_order is None else self._for_any_order
        return f

    def _dealt(self, order: Ints) -> Floats:
        """The counts of the points in this order, if each takes all that it may."""
        f, high = self.low[order], self.high[order]
        can_cover = (f == 0) & (high > 0)
        f = f + (can_cover & (np.cumsum(can_cover) <= self.covered - np.count_nonzero(f)))
        room = high - f
        return f + np.clip(self.total - f.sum() - room.cumsum() + room, 0, room)

    def nearest(self, target: Floats, slopes: Floats) -> Floats:
        """The f with the least Σ (f − target)² / slopes."""
        low, high, total, covered = self.low, self.high, self.total, self.covered
        if self._is_fixed:
            return low
        f = _shifted(target, slopes, low, high, total)
        if np.minimum(f, 1).sum() >= covered:
            return f
        # Coverage binds, so the parts of f below and above 1 each have their own sum.
        first, last = np.minimum(low, 1), np.minimum(high, 1)
        below = _shifted(target, slopes, first, last, covered)
        return below + _shifted(target - 1, slopes, low - first, high - last, total - covered)


@dataclass(frozen=True, eq=False)
class PricedCounts:
    """Counts with no budgets, but with rewards θ for a membership and η for covering a point."""

    low: Floats
    high: Floats
    membership: float
    coverage: float

    def least_cost(self, costs: Floats) -> float:
        """The minimum of costsᵀf less the reward."""
        f = np.array([self.low, np.clip(1, self.low, self.high), self.high])
        return float(((costs - self.membership) * f - self.coverage * (f > 0)).min(axis=0).sum())

    def reward(self, f: Floats) -> float:
        return float(self.membership * f.sum() + self.coverage * np.minimum(f, 1).sum())

    def nearest(self, target: Floats, slopes: Floats) -> Floats:
        """The f with the least Σ (f − target)² / 2 slopes, less the reward."""
        above = target + slopes * self.membership
        f = np.maximum(above, np.minimum(above + slopes * self.coverage, 1))
        return np.minimum(np.maximum(f, self.low), self.high)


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
