"""The linear side of the relaxation: X ≥ 0, the cuts, and Xv = v∘f for some f in F.

F = {0 ≤ f ≤ k, Σf = total, Σ min(f, 1) ≥ covered} holds the membership counts of all covers.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import vectorised
from neo_opt._types import Floats, Ints
from neo_opt.bounds.verify import cheapest_counts
from neo_opt.model.budgets import Budgets
from neo_opt.relaxations import cuts

_SWEEPS = 4
# The least share of a row's curvature that a step in μ allows for: an empty row shows none.
_CAUTION = 0.1


class Polyhedron:
    """The prox of dᵀf on that set, by coordinate ascent on its multipliers.

    The nearest point to T is Z = max(0, T + (Σ yₜAₜ + (mvᵀ + vmᵀ)/2) / ρ), with m = μ/v. Between
    calls T moves little, so one pass over μ and a few over y keep up with it.

    Attributes
    ----------
    v : array of shape (n,)
        √w, scaled to length 1.
    f, mu : arrays of shape (n,)
    cuts, y : arrays of shapes (m, 3) and (m,)
    """

    def __init__(self, d: Floats, v: Floats, budgets: Budgets, mu: Floats) -> None:
        self.d, self.v, self.budgets, self.mu = d, v, budgets, mu
        self.f = np.full(len(v), budgets.total / len(v))
        self.cuts: Ints = np.empty((0, 3), np.int64)
        self.y = np.empty(0)

    def prox(self, T: Floats, penalty: float, Z: Floats) -> None:
        """Update the multipliers, and write the nearest point into Z."""
        v, y, m = self.v, self.y / penalty, self.mu / (penalty * self.v)
        G = self._with_cuts(T, y, Z)
        if len(y):
            cuts.sweep_cuts(G, m, v, self.cuts, y, _SWEEPS)
        counts, support = _row_sums(G, m, v)
        # A Newton step, with a diagonal above the Hessian: f moves by `slopes` per unit of μ.
        slopes = (support + _CAUTION * (1 - support)) / (penalty * v**2)
        self.f = nearest_counts(counts - slopes * (self.d + self.mu), slopes, self.budgets)
        self.mu = self.mu + (self.f - counts) / slopes
        m = self.mu / (penalty * v)
        if len(y):
            cuts.sweep_cuts(G, m, v, self.cuts, y, _SWEEPS)
        self.y = y * penalty
        _positive_part(G, m, v, Z)

    def signs(self, T: Floats, penalty: float) -> Floats:
        """The multipliers N of X ≥ 0 that go with the last prox at T."""
        N = np.empty(T.shape)
        G = self._with_cuts(T, self.y / penalty, N)
        _negative_part(G, self.mu / (penalty * self.v), self.v, N)
        N *= penalty
        return N

    def replace_cuts(self, new: Ints, rng: np.random.Generator) -> None:
        """Drop the cuts that are slack, and add these."""
        tight = self.y > 0
        listed, y = np.vstack([self.cuts[tight], new]), np.r_[self.y[tight], np.zeros(len(new))]
        names = np.ravel_multi_index(tuple(listed.T), (len(self.v) + 1,) * 3, mode="wrap")
        # In order of their points, neighbours in a sweep would share entries and undo each other.
        first = rng.permutation(np.unique(names, return_index=True)[1])
        self.cuts, self.y = listed[first], y[first]

    def _with_cuts(self, T: Floats, y: Floats, room: Floats) -> Floats:
        if len(y) == 0:
            return T
        np.copyto(room, T)
        cuts.add_cuts(room, self.v, self.cuts, y)
        return room


def least_cost(costs: Floats, budgets: Budgets) -> float:
    """The minimum of costsᵀf over F."""
    return float(np.sort(costs) @ cheapest_counts(budgets))


def nearest_counts(target: Floats, slopes: Floats, budgets: Budgets) -> Floats:
    """The f in F with the least Σ (f − target)² / slopes."""
    k, total, covered = float(budgets.k), budgets.total, budgets.covered
    f = _shifted(target, slopes, k, total)
    if np.minimum(f, 1).sum() >= covered:
        return f
    # Coverage binds, so the parts of f below and above 1 each have their own sum.
    below = _shifted(target, slopes, 1.0, covered)
    return below + _shifted(target - 1, slopes, k - 1, total - covered)


@vectorised
def _shifted(target: Floats, slopes: Floats, cap: float, total: int) -> Floats:
    """clip(target + a·slopes, 0, cap) with the given sum, by Newton's method within a bracket."""
    low, high, f = np.inf, -np.inf, np.empty(len(target))
    for i in range(len(f)):
        low, high = min(low, -target[i] / slopes[i]), max(high, (cap - target[i]) / slopes[i])
    a = low if total == 0 else high if total == cap * len(f) else (low + high) / 2
    for _ in range(100):
        excess, slope = -float(total), 0.0
        for i in range(len(f)):
            free = target[i] + a * slopes[i]
            f[i] = min(max(free, 0.0), cap)
            excess += f[i]
            slope += slopes[i] if f[i] == free else 0.0
        if abs(excess) <= 1e-12 * (total + 1):
            break
        low, high = (low, a) if excess > 0 else (a, high)
        a -= excess / slope
        if not low < a < high:
            a = (low + high) / 2
    return f


@vectorised
def _row_sums(G: Floats, m: Floats, v: Floats) -> tuple[Floats, Floats]:
    """For Z = max(0, G + (mvᵀ + vmᵀ)/2): Zv/v, and the weight of each row's positive entries."""
    counts, support = np.empty(len(v)), np.empty(len(v))
    for i in range(len(v)):
        total, weight, mi, vi = 0.0, 0.0, m[i] / 2, v[i] / 2
        for j in range(len(v)):
            z = G[i, j] + mi * v[j] + vi * m[j]
            total += max(z, 0.0) * v[j]
            weight += v[j] * v[j] * (z > 0)
        counts[i], support[i] = total / v[i], weight
    return counts, support


@vectorised
def _positive_part(G: Floats, m: Floats, v: Floats, out: Floats) -> None:
    """max(0, G + (mvᵀ + vmᵀ)/2). `out` may be G."""
    for i in range(len(v)):
        mi, vi = m[i] / 2, v[i] / 2
        for j in range(len(v)):
            out[i, j] = max(G[i, j] + mi * v[j] + vi * m[j], 0.0)


@vectorised
def _negative_part(G: Floats, m: Floats, v: Floats, out: Floats) -> None:
    """max(0, −G − (mvᵀ + vmᵀ)/2), from the lower triangle and so exactly symmetric."""
    for i in range(len(v)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = max(-G[i, j] - (m[i] * v[j] + v[i] * m[j]) / 2, 0.0)
