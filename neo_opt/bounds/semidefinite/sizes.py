"""Limits on cluster sizes in the relaxation: low Mᵢᵢ ≤ Σⱼ Mᵢⱼ ≤ high Mᵢᵢ, for M = X/vvᵀ."""

from __future__ import annotations

import numpy as np

from neo_opt._types import Floats


class Sizes:
    """The multipliers of these dense rows, and the matrix E = Σ yₜAₜ that they make.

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
