"""The rows that keep the clusters of a point distinct, under a limit on Jaccard similarity.

A point i has a row `Distinct` for every vector s. Together they are one convex constraint on the
shares p = Mᵢ./Mᵢᵢ of its clusters that hold each other point:

    Mᵢᵢ Σₕ aₕ φ(pₕ) ≥ c (fᵢ − 1).

For any s from 0 to 1, φ(p) = p(1 − p). For an s of zeros and ones, φ(p) = min(p, 1 − p) with
another c. Rows of one point are nearly parallel, so coordinate ascent would be slow on a list of
them. Here a point has one multiplier y, and its s moves too. For the second φ, an s between 0 and 1
stands for a mean of rows.
"""

from __future__ import annotations

import numpy as np

from neo_opt._compiled import vectorised
from neo_opt._types import Floats
from neo_opt.bounds.semidefinite.inequalities import CAUTION, Parts
from neo_opt.checker import STEPS, Distinct, Node, Row

_MOST_BITS = 24  # those of a single-precision s
_MOST_ENTRIES = 2**24  # of the vectors in a proof, if that leaves each point two


class DistinctRows:
    """One of the two constraints, for each point.

    Attributes
    ----------
    y : array of shape (n,)
        For the rows times vᵢ².
    """

    def __init__(self, node: Node, by_weight: bool, is_binary: bool) -> None:
        n, self._v = node.instance.n, node.instance.v
        self._by_weight, self._is_binary = by_weight, is_binary
        self._most = np.maximum(node.restrictions.high, 2) * is_binary
        rows = Distinct(by_weight, None, None, self._most, None)
        self._a, self.c = rows.measure(node), rows.slopes(node)
        self.y, self._S = np.zeros(n), np.zeros((n, n), np.float32)

    @classmethod
    def of(cls, node: Node, given: tuple[Row, ...], unit: float) -> list[DistinctRows]:
        """Those that can bind, with the multipliers of the `given` rows over this unit."""
        instance, found = node.instance, []
        # The rows of a far lighter point would overflow.
        if instance.restrictions.high.max() < 2 or instance.v.min() < 1e-15:
            return []
        for by_weight in (False, True):
            if instance.max_jaccard[by_weight] < 1:
                smooth, binary = cls(node, by_weight, False), cls(node, by_weight, True)
                found += [smooth]
                # As min(p, 1 − p) ≥ p(1 − p), the binary rows add nothing without a higher c.
                found += [binary] * bool(
                    (binary.c > smooth.c)[instance.restrictions.high > 1].any()
                )
        for rows in found:
            rows._start_from(given, unit)
        return found

    @property
    def constant(self) -> float:
        """bᵀy."""
        return -float(self.y @ (self.c * self._v**2))

    def add_to(self, A: Floats) -> None:
        """Add Σ yₜAₜ to a symmetric matrix."""
        _add_rows(A, self._v, self._a, self.c, self._is_binary, self.y, self._S)

    def update(self, H: Parts) -> None:
        """Move each point's s and y in turn, so that max(H, 0) meets its constraint."""
        _ascend(*H, self._v, self._a, self.c, self._is_binary, self.y, self._S)

    def rows(self, unit: float, step: float) -> list[Row]:
        """For a proof, with errors of about `step` in the entries of Σ yₜAₜ.

        A proof has s on a grid. So b rows with the weights 1, 2, 4, … spell the rest of s in bits.
        """
        if not len(points := np.flatnonzero(self.y)):
            return []
        y, v, grid = self.y[points], self._v, STEPS if self._is_binary else 1
        below, rest = np.divmod(self._S[points] * np.float32(STEPS / grid), 1)
        errors = y * v[points] * ((rest > 0) * (self._a / v)).max(axis=1) * grid / STEPS
        most = np.clip(_MOST_ENTRIES // rest.size, 2, _MOST_BITS)
        bits = np.ceil(np.log2(2 + errors / step)).clip(1, most).astype(np.int32)
        codes = np.rint(rest * (2.0**bits - 1)[:, None]).astype(np.int32)
        t, bit = np.nonzero(np.arange(most) < bits[:, None])
        S = grid * (below.astype(np.int16)[t] + (codes[t] >> bit[:, None] & 1).astype(np.int16))
        y = (unit * y * v[points] ** 2 / (2.0**bits - 1))[t] * 2.0**bit
        return [Distinct(self._by_weight, points[t], S, self._most[points[t]], y)]

    def _start_from(self, given: tuple[Row, ...], unit: float) -> None:
        """A point's rows merge into their mean."""
        for x in given:
            if isinstance(x, Distinct) and x.by_weight == self._by_weight:
                for t in np.flatnonzero(((x.most > 0) == self._is_binary) & (x.y > 0)):
                    i = x.points[t]
                    self.y[i] += (y := x.y[t] / unit / self._v[i] ** 2)
                    self._S[i] += y / self.y[i] * (x.S[t] / STEPS - self._S[i])
        self._S.clip(0, 1, out=self._S)


# With ψ = s², or s for binary rows, and with sᵢ = 1, the row of point i times vᵢ² is
#
#     D Xᵢᵢ + Σ gₕXᵢₕ + c vᵢ² ≥ 0,    D = Σ aₕψₕ − c vᵢ²,    gₕ = vᵢ (aₕ (1 − 2sₕ) / vₕ − c vₕ),
#
# where the sums leave out h = i.


@vectorised
def _add_rows(
    A: Floats, v: Floats, a: Floats, c: Floats, is_binary: bool, y: Floats, S: np.ndarray
) -> None:
    r = a / v
    for i in range(len(v)):
        if y[i] > 0:
            diagonal, D = A[i, i], -c[i] * v[i] ** 2 - a[i]
            for h in range(len(v)):
                s = np.float64(S[i, h])
                D += a[h] * (s if is_binary else s * s)
                A[i, h] += y[i] * v[i] / 2 * (r[h] * (1 - 2 * s) - c[i] * v[h])
            A[i, i] = diagonal + y[i] * D
            for h in range(len(v)):
                A[h, i] = A[i, h]


@vectorised
def _ascend(
    B: Floats,
    m: Floats,
    u: Floats,
    v: Floats,
    a: Floats,
    c: Floats,
    is_binary: bool,
    y: Floats,
    S: np.ndarray,
) -> None:
    """For H = B + muᵀ + umᵀ: the best s at the present y, and then a Newton step in y."""
    n, r = len(v), a / v
    top, s, near = np.empty(n), np.empty(n, np.float32), np.empty(n, np.int64)
    for i in range(n):
        vi, old, own, count = v[i], y[i], c[i] * v[i] ** 2, 0
        before = -own - a[i] * S[i, i]
        for h in range(n):
            x = np.float64(S[i, h])
            before += a[h] * (x if is_binary else x * x)
            top[h], s[h] = B[i, h] + m[i] * u[h] + u[i] * m[h] + old * vi * r[h] * x, 0  # at s = 0
        for h in range(n):
            near[count] = h
            count += top[h] > 0 and h != i
        # The best s depends on d = Zᵢᵢ, and d on that s. Newton's method finds both, in a bracket.
        corner = B[i, i] + 2 * m[i] * u[i]
        d, left, right, D = max(corner, 0.0), 0.0, np.inf, 0.0
        for _ in range(12):
            D, slope = -own, 1.0
            for h in near[:count]:
                full, pull = d * v[h] / vi, old * vi * r[h] + 1e-300  # Zᵢₕ at p = 1; its fall by s
                x = (top[h] - full / 2) / pull if is_binary else top[h] / (full + pull)
                if 0 < x < 1:
                    rate = 0.5 / pull if is_binary else 2 * x * x / (full + pull)
                    slope += old * a[h] * v[h] / vi * rate
                s[h] = min(max(x, 0.0), 1.0)
                x = np.float64(s[h])
                D += a[h] * (x if is_binary else x * x)
            excess = d - max(corner + old * (D - before), 0.0)
            if abs(excess) <= 1e-7 * d:
                break
            left, right = (max(left, d - excess), d) if excess > 0 else (d, min(right, d - excess))
            d -= excess / slope
            if not left <= d <= right:
                d = (left + right) / 2
        value, curvature = D * max(corner + old * (D - before), 0.0) + own, D * D + 1e-300
        for h in range(n):
            g = vi * (r[h] * (1 - 2 * s[h]) - c[i] * v[h]) * (h != i)
            z = top[h] - old * vi * r[h] * s[h]
            value += g * max(z, 0.0)
            curvature += g * g * (0.5 if z > 0 else CAUTION / 2)
        y[i] = new = max(old - value / curvature, 0.0)
        if new > 0 or old > 0:
            s[i], diagonal = 1, B[i, i] + new * D - old * before
            for h in range(n):
                shift = (new - old) * (r[h] - c[i] * v[h]) / 2
                B[i, h] += vi * (shift - r[h] * (new * s[h] - old * S[i, h]))
                S[i, h] = s[h]
            B[i, i] = diagonal
            for h in range(n):
                B[h, i] = B[i, h]
