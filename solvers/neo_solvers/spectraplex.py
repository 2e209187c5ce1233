"""Projection on the spectraplex {X ⪰ 0, trace X = τ}, of matrices that change little in turn.

Only the top eigenvectors are needed, and those of the last matrix are a good guess. Each call takes
one step of a block eigensolver from them, with momentum as in LOBPCG (Knyazev, 2001).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from neo_solvers.eigen import Array, Eigenpairs, Product, all_pairs, ritz_pairs

_ALL_PAIRS = 40  # up to this order, all eigenvectors cost less than following a few
_MOMENTUM = 0.4
_RESTART = 20  # calls between two that orthogonalise afresh and add a random direction


class Projection:
    """Maps a symmetric operator to a factor V of its projection VVᵀ.

    Parameters
    ----------
    start : array of shape (n, r)
        Columns that span about the range of the first projection.
    trace : float
    at_most : bool
        Whether the trace may be lower.

    Attributes
    ----------
    vectors : array of shape (n, b)
        The eigenvectors being followed.
    """

    def __init__(
        self, start: Array, trace: float, rng: np.random.Generator, *, at_most: bool = False
    ) -> None:
        self.trace, self._at_most, self._rng, self._calls = trace, at_most, rng, 0
        self._spare = min(4 + len(start) // 32, 10)  # followed beyond the rank, so that it can grow
        self.vectors = np.hstack([start, rng.standard_normal((len(start), self._spare))])
        self._movement: Array | None = None

    def __call__(self, product: Product, depth: int = 1) -> Array:
        """`depth` is the number of block products after the first."""
        is_fresh = self._calls % _RESTART == 0 or depth > 1 or self._is_small
        shares = None if is_fresh else self._follow(product)
        if shares is None:
            values, vectors = self.top_pairs(product, depth + 3 * (self._calls == 0))
            shares, self._movement = self._shares(values), None
            self.vectors = vectors[:, : len(shares) + self._spare]
        self._calls += 1
        return self.vectors[:, : len(shares)] * np.sqrt(shares)

    def recompute(self, product: Product) -> None:
        """Take the exact top eigenvectors, in O(n³) time. Following can miss one that rises."""
        values, vectors = all_pairs(product, n := len(self.vectors))
        # A miss means that many eigenvalues lie just below those followed, so more are followed.
        self._spare = max(self._spare, min(2 * self._spare, n // 32))
        self.vectors = vectors[:, : len(self._shares(values)) + 2 * self._spare].copy()
        self._movement = None

    def top_pairs(self, product: Product, depth: int) -> Eigenpairs:
        """The top eigenpairs of an operator whose top eigenvectors are near those followed."""
        n = len(self.vectors)
        if self._is_small:
            return all_pairs(product, n)
        # A fresh direction finds eigenvectors that symmetry hides from the others.
        guess = np.hstack([self.vectors, self._rng.standard_normal((n, 1))])
        return ritz_pairs(product, guess, depth)

    @property
    def _is_small(self) -> bool:
        n, width = self.vectors.shape
        return n <= max(_ALL_PAIRS, 2.5 * width)

    def _follow(self, product: Product) -> Array | None:
        """Move to the Ritz vectors in the span of the vectors U and of their residuals W.

        It returns their shares of the trace, or None if the residuals are dependent.
        """
        U, width = self.vectors, self.vectors.shape[1]
        image, projected = product(U), np.zeros((2 * width, 2 * width))
        projected[:width, :width] = H = U.T @ image
        W = image - U @ H
        if self._movement is not None:
            W += self._movement
            W -= U @ (U.T @ W)
        squares = W.T @ W
        factor, failed = linalg.lapack.dpotrf(squares)
        if failed or (factor.diagonal() ** 2 < 1e-7 * squares.diagonal()).any():
            return None
        W = W @ linalg.lapack.dtrtri(factor)[0]
        W -= U @ (U.T @ W)
        projected[width:, :width], projected[width:, width:] = W.T @ image, W.T @ product(W)
        values, rotation = np.linalg.eigh(projected)
        shares = self._shares(values[::-1])
        rotation = rotation[:, ::-1][:, : len(shares) + self._spare].copy()
        movement = W @ rotation[width:]
        self.vectors = U @ rotation[:width] + movement
        self._movement = movement * (_MOMENTUM * (values[width] - values[0]))
        return shares

    def _shares(self, values: Array) -> Array:
        """The positive eigenvalues of the projection, for falling values."""
        if self._at_most and np.maximum(values, 0).sum() <= self.trace:
            return values[values > 0]
        values = values - values[0]
        level = ((values.cumsum() - self.trace) / np.arange(1, len(values) + 1)).max()
        return values[values > level] - level
