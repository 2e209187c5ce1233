"""The inequalities on M = X/vvᵀ, whose multipliers the splitting moves by coordinate ascent.

Those of cuts and of restrictions on pairs are sparse, and those of loads, such as sizes, are dense.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled, vectorised
from neo_opt._types import Floats, Ints
from neo_opt.checker import SHARES_ALL, Cuts, Forms, Load, Node, Pairs, Row

Parts: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The matrix H = B + mvᵀ + vmᵀ as B, m and v, so that a change of m costs no pass over it."""
CAUTION = 0.1
"""The share of a row's curvature that a step allows for where H is negative, and so shows none."""


def pair_rows(node: Node) -> Ints:
    """The node's pairs (kind, i, j), but for those that its face implies."""
    implied = {(SHARES_ALL, *pair) for pair in node.restrictions.together}
    return np.array(sorted(node.restrictions.pairs - implied), np.int64).reshape(-1, 3)


class Inequalities:
    """The cuts, forms and pairs as rows Az ≥ b of length 1, over the entries z of X in them.

    Gathered in one short vector, those entries stay in the cache. One off the diagonal is
    multiplied by √2, so that lengths are those of the Frobenius norm.

    Attributes
    ----------
    i, j, scale : arrays of shape (entries,)
    lengths : array of shape (rows,)
        What each row was divided by.
    counts : sparse matrix of shape (n, entries)
        Maps the entries to their part of the counts Xv/v.
    """

    def __init__(self, node: Node, cuts: Cuts, forms: Forms, pairs: Pairs) -> None:
        self.cuts, self.forms, self.pairs = cuts, forms, pairs
        n, v = node.instance.n, node.instance.v
        self.starts = np.cumsum([0, len(cuts.y), len(forms.y)])
        parts = cuts.terms(node), forms.terms(node), pairs.terms(node)
        terms = [x._replace(row=x.row + t) for x, t in zip(parts, self.starts, strict=True)]
        row, i, j, signs, b = map(np.concatenate, zip(*terms, strict=True))
        entries, column = np.unique(np.maximum(i, j) * n + np.minimum(i, j), return_inverse=True)
        self.i, self.j = np.divmod(entries, n)
        self.scale = np.where(self.i == self.j, 1, np.sqrt(2))
        values = signs / (self.scale * v[self.i] * v[self.j])[column]
        where = row.astype(np.int32), column.astype(np.int32)
        self.A = sparse.csr_array((values, where), (len(b), len(entries)))
        row = np.repeat(
            np.arange(len(b)), np.diff(self.A.indptr)
        )  # now that equal terms are summed
        self.lengths = np.sqrt(np.bincount(row, self.A.data**2, len(b)), dtype=float).clip(1e-300)
        self.A.data /= self.lengths[row]
        self.b = b / self.lengths
        ends, ratios = np.column_stack([self.i, self.j]), v[self.j] / v[self.i]
        shares = np.column_stack([ratios, 1 / ratios]) * (self.scale / 2)[:, None]
        starts = np.arange(0, ends.size + 1, 2)
        self.counts = sparse.csc_array((shares.ravel(), ends.ravel(), starts), (n, len(ends)))
        self.counts_transposed = self.counts.T

    def sweep(self, z: Floats, y: Floats, sweeps: int) -> None:
        """Hildreth's method: move each y ≥ 0 in turn until max(z, 0) meets its row; z holds Aᵀy."""
        indptr, indices = (x.astype(np.int32, copy=False) for x in (self.A.indptr, self.A.indices))
        for _ in range(sweeps):
            _sweep(indptr.view(np.uint32), indices.view(np.uint32), self.A.data, self.b, z, y)


class LoadRows:
    """The dense rows low Mᵢᵢ ≤ (Ma)ᵢ ≤ high Mᵢᵢ of one load, of which a limit may be infinite.

    Attributes
    ----------
    y : array of shape (2, n)
        For the least load and for the largest, with the values scaled to at most 1.
    """

    constant = 0.0

    def __init__(self, node: Node, index: int, given: tuple[Row, ...], unit: float) -> None:
        (a, *limits), v = node.restrictions.loads[index], node.instance.v
        self._index, self._size = index, abs(a).max()
        self._r, self._a = 1 / v, a / self._size
        self._is_stated = np.isfinite(limits)[:, None]
        self._limits = np.where(self._is_stated, np.c_[limits] / self._size, 0)
        own = (x.y for x in given if isinstance(x, Load) and x.index == index)
        self.y = next(own, np.zeros((2, len(v)))) * self._size / unit

    @classmethod
    def of(cls, node: Node, given: tuple[Row, ...], unit: float) -> list[LoadRows]:
        """Those that can bind, with the multipliers of the `given` rows over this unit."""
        if node.instance.v.min() < 1e-60:  # the rows of a far lighter point would overflow
            return []
        return [
            cls(node, index, given, unit)
            for index, (a, least, most) in enumerate(node.restrictions.loads)
            if 1e-140 < abs(a).max() < 1e140  # else the checker's sums could leave the doubles
            and (least > a.min() or most < a.clip(0).sum())
        ]

    def add_to(self, A: Floats) -> None:
        """Add Σ yₜAₜ to a symmetric matrix."""
        self._add(A, self.y)

    def update(self, H: Parts) -> None:
        """Move all multipliers at once, so that max(H, 0) meets the rows."""
        (B, m, v), r, ar = H, self._r, self._a * self._r
        sums, squares = np.empty((2, len(r)))
        _row_sums(*H, ar.astype(B.dtype), sums, squares)
        diagonal = r**2 * np.maximum(B.diagonal() + 2 * m * v, 0)
        slack = (r * sums - self._limits * diagonal) * [[1], [-1]]
        # A diagonal above the rows' Gram matrix, on the entries that are positive.
        curvature = ((self._limits - self._a) * r**2) ** 2 * self._is_stated
        curvature = curvature.max(axis=0) + r**2 * (squares + CAUTION * (ar @ ar - squares))
        # At most one of a point's two rows is tight, so its multipliers move as one signed number.
        y = np.maximum(self.y - self.y[::-1] - slack / curvature, 0) * self._is_stated
        self._add(B, y - self.y)
        self.y = y

    def rows(self, unit: float, step: float) -> list[Row]:
        """For a proof."""
        return [Load(self._index, unit * self.y / self._size)]

    def _add(self, A: Floats, y: Floats) -> None:
        (low, high), r = self._limits[:, 0], self._r
        _add_product(A, (r * (y[0] - y[1]) / 2).astype(A.dtype), (self._a * r).astype(A.dtype))
        A[np.diag_indices(len(A))] += r**2 * (high * y[1] - low * y[0])


@vectorised
def _row_sums(B: Floats, m: Floats, v: Floats, a: Floats, sums: Floats, squares: Floats) -> None:
    """max(H, 0) a, and for each row the sum of a² over its positive entries."""
    zero = a[0] - a[0]  # in the precision of the matrices
    for i in range(len(v)):
        mi, vi, total, square = m[i], v[i], zero, zero
        for j in range(len(v)):
            h = B[i, j] + (mi * v[j] + vi * m[j])
            total += max(h, zero) * a[j]
            square += a[j] * a[j] if h > zero else zero
        sums[i], squares[i] = total, square


@vectorised
def _add_product(A: Floats, a: Floats, b: Floats) -> None:
    """Add abᵀ + baᵀ."""
    for i in range(len(a)):
        ai, bi = a[i], b[i]
        for j in range(len(a)):
            A[i, j] += ai * b[j] + bi * a[j]


@compiled
def _sweep(indptr: Ints, indices: Ints, data: Floats, b: Floats, z: Floats, y: Floats) -> None:
    for t in range(len(y)):
        change = b[t]
        for p in range(indptr[t], indptr[t + 1]):
            change -= data[p] * max(z[indices[p]], 0.0)
        change = max(change, -y[t])
        y[t] += change
        for p in range(indptr[t], indptr[t + 1]):
            z[indices[p]] += change * data[p]
