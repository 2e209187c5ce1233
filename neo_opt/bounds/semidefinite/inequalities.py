"""The inequalities on M = X/vvᵀ, whose multipliers the splitting moves by coordinate ascent.

Those of cuts and of restrictions on pairs are sparse, and those of cluster sizes are dense.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Floats, Ints
from neo_opt.checker import LEAVES_ONE, SHARES_ALL, SHARES_NONE, SHARES_ONE
from neo_opt.model.constraints import Constraints


def pair_rows(node: Constraints) -> Ints:
    """The inequalities (kind, i, j) that state the node's pairs apart, within and partly."""
    kinds = SHARES_NONE, SHARES_ALL, SHARES_ONE, LEAVES_ONE
    pairs = node.apart, node.within, node.partly, node.partly
    return np.column_stack([np.repeat(kinds, list(map(len, pairs))), np.vstack(pairs)])


class Inequalities:
    """The cuts and then the pairs as rows Az ≥ b of length 1, over the entries z of X in them.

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

    def __init__(self, v: Floats, cuts: Ints, pairs: Ints) -> None:
        self.cuts, self.pairs, n = cuts, pairs, len(v)
        row, i, j, signs = _terms(cuts, pairs)
        entries, column = np.unique(np.maximum(i, j) * n + np.minimum(i, j), return_inverse=True)
        self.i, self.j = np.divmod(entries, n)
        self.scale = np.where(self.i == self.j, 1, np.sqrt(2))
        b = np.r_[np.zeros(len(cuts)), pairs[:, 0] >= SHARES_ONE]
        values = signs / (self.scale * v[self.i] * v[self.j])[column]
        self.lengths = np.sqrt(np.bincount(row, values**2, len(b)), dtype=float)
        where = row.astype(np.int32), column.astype(np.int32)
        self.A = sparse.csr_array((values / self.lengths[row], where), (len(b), len(entries)))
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


class Sizes:
    """The dense rows low Mᵢᵢ ≤ Σⱼ Mᵢⱼ ≤ high Mᵢᵢ, and the matrix E = Σ yₜAₜ of their multipliers.

    Attributes
    ----------
    y : array of shape (2, n)
        For the least size, and for the largest.
    """

    def __init__(self, v: Floats, low: int, high: int, y: Floats) -> None:
        self.r, self.limits, self.y = 1 / v, np.array([[low], [high]]), y
        squares = self.r**2
        # A diagonal above the rows' Gram matrix, so that all multipliers can move at once.
        self._curvature = (self.limits - 1) ** 2 * squares**2 + squares * squares.sum()

    def times(self, block: Floats) -> Floats:
        """E times a block of columns."""
        left, right, diagonal = self._terms(self.y)
        return left @ (right.T @ block) + diagonal[:, None] * block

    def update(self, Z: Floats, B: Floats) -> None:
        """Move the multipliers so that Z meets its rows, and add the change to B. Z is spent."""
        sums, diagonal = self.r * (Z @ self.r.astype(Z.dtype)), self.r**2 * Z.diagonal()
        slack = (sums - self.limits * diagonal) * [[1], [-1]]
        # At most one of a point's two rows is tight, so its multipliers move as one signed number.
        y = np.maximum(self.y - self.y[::-1] - slack / self._curvature.max(axis=0), 0)
        left, right, change = self._terms(y - self.y)
        B += np.matmul(left, right.T, out=Z)
        B[np.diag_indices(len(B))] += change
        self.y = y

    def _terms(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        a, (low, high) = self.r * (y[0] - y[1]) / 2, self.limits[:, 0]
        diagonal = self.r**2 * (high * y[1] - low * y[0])
        return np.column_stack([a, self.r]), np.column_stack([self.r, a]), diagonal


def _terms(cuts: Ints, pairs: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """The terms sign · M[i, j] of all rows, for M = X/vvᵀ."""
    terms = [(np.arange(len(cuts)), cuts[:, 0], cuts[:, 0], np.ones(len(cuts)))]
    for a, b in itertools.combinations(range(cuts.shape[1]), 2):
        rows = np.flatnonzero(cuts[:, b] >= 0)
        terms.append((rows, cuts[rows, a], cuts[rows, b], np.full(len(rows), 1.0 if a else -1.0)))
    (kind, i, j), rows = pairs.T, len(cuts) + np.arange(len(pairs))
    terms.append((rows, i, j, np.where((kind == SHARES_ALL) | (kind == SHARES_ONE), 1.0, -1.0)))
    terms.append((rows, i, i, 1.0 * (kind == LEAVES_ONE) - (kind == SHARES_ALL)))
    row, i, j, signs = map(np.concatenate, zip(*terms, strict=True))
    return row, i.astype(np.int64), j.astype(np.int64), signs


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
