"""The passes of the splitting over its n × n matrices, in single or double precision.

Each takes the matrix H = B + mvᵀ + vmᵀ by its parts, so that a change of m costs no pass.
"""

from __future__ import annotations

from neo_opt._compiled import vectorised
from neo_opt._types import Floats, Ints


@vectorised
def combine(B: Floats, m: Floats, v: Floats, G: Floats, factors: Floats, out: Floats) -> None:
    """a max(H, 0) + b max(−H, 0) + c (mvᵀ + vmᵀ) + d G, for the factors (a, b, c, d)."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for i in range(len(v)):
        mi, vi = m[i], v[i]
        for j in range(len(v)):
            product = mi * v[j] + vi * m[j]
            h = B[i, j] + product
            out[i, j] = (a if h > 0 else -b) * h + c * product + d * G[i, j]


@vectorised
def advance(
    B: Floats, m: Floats, v: Floats, X: Floats, gamma: float, counts: Floats, support: Floats
) -> float:
    """Add γ(X − Z) to B, for Z = max(H, 0), and return ‖X − Z‖².

    For the new Z it writes Zv/v, and the weight of each row's positive entries.
    """
    zero, total = gamma - gamma, 0.0  # a zero in the precision of the matrices
    for i in range(len(v)):
        mi, vi, square, row, weight = m[i], v[i], zero, zero, zero
        for j in range(len(v)):
            product = mi * v[j] + vi * m[j]
            residual = X[i, j] - max(B[i, j] + product, zero)
            square += residual * residual
            B[i, j] += gamma * residual
            h = B[i, j] + product
            row += max(h, zero) * v[j]
            weight += v[j] * v[j] if h > zero else zero
        counts[i], support[i] = row / vi, weight
        total += square
    return total


@vectorised
def gather(B: Floats, m: Floats, v: Floats, i: Ints, j: Ints, out: Floats) -> None:
    """The entries (i, j) of H."""
    for e in range(len(out)):
        out[e] = B[i[e], j[e]] + m[i[e]] * v[j[e]] + v[i[e]] * m[j[e]]


@vectorised
def scatter(A: Floats, i: Ints, j: Ints, values: Floats) -> None:
    """Add the values to the entries (i, j) and (j, i) of a symmetric matrix."""
    for e in range(len(values)):
        A[i[e], j[e]] = A[j[e], i[e]] = A[i[e], j[e]] + values[e]
