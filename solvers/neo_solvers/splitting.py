"""Douglas–Rachford splitting for semidefinite programs whose solutions have a low rank."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas

from neo_solvers.eigen import Array, Eigenpairs, ritz_pairs

Prox: TypeAlias = Callable[[Array, float, Array], object]
"""``prox(T, ρ, Z)`` writes into Z the minimiser of g(Z) + ρ‖Z − T‖²/2, or a point near it."""

_RELAXATION = 1.7
_SPARE_VECTORS = 8  # followed beyond the rank, so that it can grow
_FULL_EIGH = 80  # up to this order, all eigenvectors cost less than following a few


class Splitting:
    """Minimise g(X) − ⟨C, X⟩ over X ⪰ 0 with a given trace, for a convex g with a cheap prox.

    A step is

        X = the projection of 2Z − T + C/ρ on {X ⪰ 0, trace X = τ},
        T = T + γ(X − Z),      Z = the prox of g/ρ at T.

    The projection needs only the top eigenvectors, and the last step's are a good guess, so a step
    costs O(n² rank). Λ = ρ(Z − T) is dual feasible throughout: the optimum is at least
    min (g + ⟨Λ, ·⟩) − τ λmax(C + Λ).

    Parameters
    ----------
    C : symmetric array of shape (n, n)
        Best scaled to a norm near 1.
    trace : float
    prox : callable
    start : array of shape (n, r)
        X starts as start startᵀ.
    dual : array of shape (n, n), optional
        Where Λ starts. It is overwritten.
    penalty : float
        Where ρ starts.

    Attributes
    ----------
    factor : array of shape (n, rank)
        X is factor factorᵀ.
    vectors : array of shape (n, b)
        The eigenvectors being followed.
    residual : float
        ‖X − Z‖ in the last step.
    """

    def __init__(
        self,
        C: Array,
        trace: float,
        prox: Prox,
        start: Array,
        *,
        dual: Array | None = None,
        penalty: float = 1.0,
    ) -> None:
        self.C, self.trace, self.prox, self.penalty = C, trace, prox, penalty
        self.factor, self.residual = start, np.inf
        self.T = np.zeros(C.shape) if dual is None else np.ascontiguousarray(dual)
        self.Z = np.empty(C.shape)
        self._random = np.random.default_rng(0)
        self.vectors = np.hstack([start, self._random.standard_normal((len(C), _SPARE_VECTORS))])
        self._depth = 4
        _add_square(self.T, -1 / penalty, start, 1.0)
        prox(self.T, penalty, self.Z)

    def step(self) -> None:
        """Take one step, in place."""
        T, Z, C = self.T, self.Z, self.C
        values, vectors = self._eigenpairs(_reflected(T, Z, C, self.penalty))
        shares = _onto_simplex(values, self.trace)
        self.factor = vectors[:, : len(shares)] * np.sqrt(shares)
        self.vectors = vectors[:, : len(shares) + _SPARE_VECTORS]
        _add_square(Z, -1.0, self.factor, 1.0)  # now X − Z
        self.residual = float(np.linalg.norm(Z))
        blas.daxpy(Z.ravel(), T.ravel(), a=_RELAXATION)
        self.prox(T, self.penalty, Z)

    def dual_norm(self) -> float:
        """‖Λ‖."""
        return self.penalty * float(np.linalg.norm(self.Z - self.T))

    def set_penalty(self, penalty: float) -> None:
        """Change ρ, keeping Z and Λ."""
        self.T -= self.Z
        self.T *= self.penalty / penalty
        self.T += self.Z
        self.penalty = penalty

    def _eigenpairs(self, W: Array) -> Eigenpairs:
        if len(W) <= max(_FULL_EIGH, 4 * self.vectors.shape[1]):
            values, vectors = np.linalg.eigh(W)
            return Eigenpairs(values[::-1], vectors[:, ::-1])
        # A fresh direction each step finds eigenvectors that symmetry hides from the others.
        guess = np.hstack([self.vectors, self._random.standard_normal((len(W), 1))])
        depth, self._depth = self._depth, 1
        return ritz_pairs(W.__matmul__, guess, depth)


def _reflected(T: Array, Z: Array, C: Array, penalty: float) -> Array:
    W = Z - T
    W += Z
    blas.daxpy(C.ravel(), W.ravel(), a=1 / penalty)
    return W


def _add_square(A: Array, a: float, V: Array, b: float) -> None:
    """A = aA + bVVᵀ, in place."""
    blas.dgemm(b, V, V, beta=a, c=A.T, trans_b=True, overwrite_c=True)


def _onto_simplex(values: Array, total: float) -> Array:
    """The positive entries of the nearest x ≥ 0 with Σx = total, for falling values."""
    values = values - values[0]
    level = np.max((np.cumsum(values) - total) / np.arange(1, len(values) + 1))
    return values[values > level] - level
