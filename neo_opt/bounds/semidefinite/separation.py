"""Finding the cuts that a solution of the relaxation breaks.

With M = Σ uuᵀ / vol(u) over the clusters' indicators u, the cut (i, S) is

    Σ over j in S of Mᵢⱼ  ≤  Mᵢᵢ + Σ over pairs j < h in S of Mⱼₕ.

A cluster that holds i and s points of S adds s to the left and 1 + s(s − 1)/2 to the right, so
the cut holds however the clusters overlap. One point in S gives the pair inequalities, and two
the triangle inequalities, of Piccialli, Sudoso and Wiegele (2022); larger sets are those of
De Rosa and Khajavirad (2022).
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints

_PARTNERS = 32  # tried as the first point of S, for each i
_COLUMNS = 512  # among which the other points of S are sought


def separate(
    V: Floats, v: Floats, limit: int, width: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """At most `limit` cuts that X = VVᵀ breaks, and about its distance from each.

    A cut is a row of i and the points of S, falling, padded with −1 to `width`. It is grown
    greedily from a random pair (i, j), which spreads the cuts over the matrix.
    """
    n, U = len(v), V / v[:, None]
    columns = rng.permutation(n)[:_COLUMNS]
    diagonal = np.einsum("ij,ij->i", U, U)
    # In integers, the search for a largest entry runs on vector instructions.
    unit = diagonal.max(initial=1e-300) / 2**28
    M = ((U / unit) @ U[columns].T).astype(np.int32)
    starts = rng.integers(len(columns), size=n)
    cuts, excess = np.full((n * _PARTNERS, width), -1), np.zeros(n * _PARTNERS)
    _grow_cuts(M, diagonal / unit, columns, starts, cuts, excess, np.empty_like(M[0]))
    # A few units are rounding error, and the row of a far lighter point would overflow.
    is_kept = (excess > 8) & (np.append(v, 1)[cuts].min(axis=1) > 1e-60)
    cuts, excess = cuts[is_kept], unit * excess[is_kept]
    r = np.append(v, np.inf)[cuts] ** -2
    squares = r[:, 0] ** 2 + (r.sum(axis=1) ** 2 - (r**2).sum(axis=1)) / 4
    distances = excess / np.sqrt(squares)
    worst = np.argsort(-distances, kind="stable")[:limit]
    cuts = cuts[worst]
    cuts[:, 1:] = -np.sort(-cuts[:, 1:])
    return cuts, distances[worst]


@compiled
def _grow_cuts(
    M: Ints, diagonal: Floats, columns: Ints, starts: Ints, cuts: Ints, excess: Floats, gains: Ints
) -> None:
    """M holds the given columns. Row t of `cuts` is broken by `excess[t]`."""
    count, tries = len(columns), len(cuts) // len(M)
    for i in range(len(M)):
        t = i * tries
        for place in range(starts[i], starts[i] + count):
            a = place % count
            # A broken cut has a partner that shares a good part of the clusters of i.
            if columns[a] == i or 3.0 * M[i, a] < diagonal[i]:
                continue
            cuts[t, 0], excess[t] = i, -diagonal[i]
            for b in range(count):
                gains[b] = M[i, b]
            for size in range(1, cuts.shape[1]):
                j = cuts[t, size] = columns[a]
                excess[t] += gains[a]
                gains[a], best = 0, np.int32(0)
                for b in range(count):
                    gain = np.int32(max(np.int32(gains[b] - M[j, b]), np.int32(0)))
                    gains[b] = gain if columns[b] != i else np.int32(0)
                    best = max(best, gains[b])
                if 16.0 * best < diagonal[i] * (size > 1) or best == 0:
                    break
                a = 0
                while gains[a] != best:
                    a += 1
            t += 1
            if t == (i + 1) * tries:
                break
