"""Pair and triangle inequalities, which hold for overlapping clusters too.

With M = Σ uuᵀ / vol(u) over the clusters' indicators u, a row (i, j, h) stands for

    Mᵢⱼ + Mᵢₕ ≤ Mᵢᵢ + Mⱼₕ,     or, if h is −1,     Mᵢⱼ ≤ Mᵢᵢ.

Each holds for every 0/1 vector u, and so for the sum. The solvers hold X = M ∘ vvᵀ, with v = √w.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints

PAIR = -1

# Separation looks at this many partners of each point, so that it is not cubic in n.
_PARTNERS = 256


def separate(V: Floats, v: Floats, limit: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """At most `limit` inequalities that X = VVᵀ breaks, worst first, and its distance from each.

    Each pair (i, j) gives only its worst one, which spreads the cuts over the matrix.
    """
    U = V / v[:, None]
    M = U @ U.T
    partners = np.array([_partners(row, rng) for row in M])
    thirds, distances = _worst_cuts(M, 1 / v**2, partners)
    found = np.flatnonzero(distances > 1e-12)
    found = found[np.argsort(-distances.flat[found], kind="stable")[:limit]]
    i, j, h = found // partners.shape[1], partners.flat[found], thirds.flat[found]
    swap = h > j  # one name for each inequality
    return np.column_stack([i, np.where(swap, h, j), np.where(swap, j, h)]), distances.flat[found]


def separation_work(n: int) -> float:
    """About the seconds that `separate` takes on one core."""
    return n * (1e-5 + 1e-8 * n + 1.5e-9 * min(n, _PARTNERS) ** 2)


def _partners(row: Floats, rng: np.random.Generator) -> Ints:
    """Points by falling Mᵢⱼ. Where there are too many, the first ones and a sample of the rest."""
    order, first = np.argsort(-row), _PARTNERS // 4
    if len(order) <= _PARTNERS:
        return order
    rest = rng.choice(len(order) - first, _PARTNERS - first, replace=False, shuffle=False)
    return order[np.r_[:first, first + np.sort(rest)]]


@compiled
def _worst_cuts(M: Floats, r: Floats, partners: Ints) -> tuple[Ints, Floats]:
    """For each point and partner, the third point of the farthest cut, and that distance.

    r is 1/w. Partners come by falling Mᵢⱼ, so the search ends once Mᵢⱼ + Mᵢₕ ≤ Mᵢᵢ.
    """
    thirds, distances = np.full(partners.shape, PAIR), np.zeros(partners.shape)
    for i in range(len(M)):
        for a in range(partners.shape[1]):
            j = partners[i, a]
            if j == i:
                continue
            excess, square = M[i, j] - M[i, i], r[i] * (r[i] + r[j] / 2)
            worst = max(excess, 0.0) ** 2 / square
            for b in range(a):
                h = partners[i, b]
                if excess + M[i, h] <= 0:
                    break
                broken = excess + M[i, h] - M[j, h]
                if broken > 0 and h != i:
                    distance = broken**2 / (square + r[h] * (r[i] + r[j]) / 2)
                    if distance > worst:
                        worst, thirds[i, a] = distance, h
            distances[i, a] = np.sqrt(worst)
    return thirds, distances


@compiled
def add_cuts(G: Floats, v: Floats, cuts: Ints, y: Floats) -> None:
    """Add Σ yₜAₜ to G, where ⟨Aₜ, X⟩ is the slack of cut t."""
    for t in range(len(cuts)):
        _add_cut(G, v, cuts[t, 0], cuts[t, 1], cuts[t, 2], y[t])


@compiled
def sweep_cuts(G: Floats, m: Floats, v: Floats, cuts: Ints, y: Floats, sweeps: int) -> None:
    """Hildreth's method: move each y ≥ 0 in turn until Z meets its cut, and G along with it.

    Z is max(0, G + (mvᵀ + vmᵀ)/2), and G holds Σ yₜAₜ.
    """
    for _ in range(sweeps):
        for t in range(len(cuts)):
            i, j, h = cuts[t, 0], cuts[t, 1], cuts[t, 2]
            slack = _entry(G, m, v, i, i) - _entry(G, m, v, i, j)
            square = 1 / v[i] ** 4 + 0.5 / (v[i] * v[j]) ** 2
            if h != PAIR:
                slack += _entry(G, m, v, j, h) - _entry(G, m, v, i, h)
                square += 0.5 / (v[i] * v[h]) ** 2 + 0.5 / (v[j] * v[h]) ** 2
            change = max(-y[t], -slack / square)
            if change != 0:
                y[t] += change
                _add_cut(G, v, i, j, h, change)


@compiled
def _entry(G: Floats, m: Floats, v: Floats, i: int, j: int) -> float:
    return max(G[i, j] + (m[i] * v[j] + v[i] * m[j]) / 2, 0.0) / (v[i] * v[j])


@compiled
def _add_cut(G: Floats, v: Floats, i: int, j: int, h: int, y: float) -> None:
    _add_entry(G, v, i, i, y)
    _add_entry(G, v, i, j, -y)
    if h != PAIR:
        _add_entry(G, v, j, h, y)
        _add_entry(G, v, i, h, -y)


@compiled
def _add_entry(G: Floats, v: Floats, i: int, j: int, y: float) -> None:
    half = y / (2 * v[i] * v[j])
    G[i, j] += half
    G[j, i] += half
