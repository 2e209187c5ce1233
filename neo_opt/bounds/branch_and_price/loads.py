"""The rows Au ≤ b on a cluster, whose multipliers λ ≥ 0 are each centre's or each cube's own.

A site that gains x, less λᵀa, gets z = clip(x/ρ, 0, y). A step moves λ so that Az ≤ by, by
minimising a quadratic that lies above the dual function, as in reweighted least squares. That is
too cautious where few sites are in doubt, so a step is stretched by the secant of the one before.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import subroutine
from neo_opt._types import Floats, Ints

Move = tuple[float, float, float]
"""What a step seemed worth, how far it was stretched, and by how many sites the rows were off."""
NO_MOVE = 0.0, 1.0, np.inf
_SWEEPS = 12  # over the rows, for the quadratic's minimum


@subroutine
def shift(gains: Floats, A: Floats, near: Ints, change: Floats) -> None:
    """Take changeᵀa from the gains of the blocks `near`. A is by block, row and site."""
    for r in range(len(change)):
        for s in range(len(gains) * (change[r] != 0)):
            b, step = near[s], change[r]
            for e in range(gains.shape[1]):
                gains[s, e] -= step * A[b, r, e]


@subroutine
def improve(
    gains: Floats,
    rho: Floats,
    A: Floats,
    near: Ints,
    limits: Floats,
    y: float,
    stiffness: float,
    level: Floats,
    room: Floats,
    before: Move,
) -> Move:
    """Move λ, which is `level`, and the gains with it.

    If y follows λ, against this `stiffness`, that shortens the step. `room` has three more lines
    than there are rows, and keeps the last step.
    """
    m, excess, full, change, H = len(level), room[0], room[1], room[2], room[3:]
    left = breach = 0.0
    for r in range(m):
        load = saturated = held = 0.0
        for s in range(len(gains)):
            b = near[s]
            for e in range(gains.shape[1]):
                z = gains[s, e] / rho[b, e]
                load += A[b, r, e] * min(max(z, 0.0), y)
                saturated += A[b, r, e] if z > y else 0.0
                held += rho[b, e] if z > y else 0.0
        excess[r] = load - limits[r] * y
        left += excess[r] * change[r] if before[0] > 0 else 0.0
        breach += abs(excess[r]) if level[r] > 0 else max(excess[r], 0.0)
        change[r] = 0.0
        full[r] = (saturated - limits[r]) / np.sqrt(stiffness + held)
    for r in range(m):
        for q in range(r + 1):
            curvature = full[r] * full[q]
            is_moving = (level[r] > 0 or excess[r] > 0) and (level[q] > 0 or excess[q] > 0)
            for s in range(len(gains) * is_moving):
                b = near[s]
                for e in range(gains.shape[1]):
                    width = max(abs(2 * gains[s, e] / y - rho[b, e]), rho[b, e])
                    curvature += A[b, r, e] * A[b, q, e] / width
            H[r, q] = H[q, r] = curvature * is_moving
    for _ in range(_SWEEPS if m > 1 else 1):
        for r in range(m):
            slope = excess[r]
            for q in range(m):
                slope -= H[r, q] * change[q]
            # With no site in reach that a row counts, its multiplier falls to 0 or grows.
            wanted = slope / H[r, r] if H[r, r] > 0 else 1 + level[r] if slope > 0 else -level[r]
            change[r] = max(change[r] + wanted, -level[r])
    worth, stretch = 0.0, 1.0
    if before[0] > 0:
        stretch = max(before[1] / max(1 - left / before[0], 0.3), 1.0)
    for r in range(m):
        change[r] = max(stretch * change[r], -level[r])
        level[r] += change[r]
        worth += change[r] * excess[r]
    shift(gains, A, near, change)
    return worth, stretch, breach / y


@subroutine
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for r in range(len(a)):
        total += a[r] * b[r]
    return total
