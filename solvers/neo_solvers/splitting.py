"""Douglas–Rachford splitting for semidefinite programs whose solutions have a low rank."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import linalg

from neo_solvers.eigen import Array, Eigenpairs, Product, symmetric_product
from neo_solvers.loop import Step
from neo_solvers.spectraplex import Projection
from neo_solvers.status import Status

Prox: TypeAlias = Callable[[Array, float, Array], object]
"""``prox(T, ρ, Z)`` writes into Z the minimiser of g(Z) + ρ‖Z − T‖²/2, or a point near it."""

_RELAXATION = 1.7
_SINGLE_PRECISION = 5e-5  # the relative residual below which its rounding shows
_PENALTIES = 1e-7, 1e3


class Splitting:
    """Minimise g(X) − ⟨C, X⟩ over X ⪰ 0 with trace τ, for a convex g with a cheap prox.

    A step is

        X = the projection of 2Z − T + C/ρ on {X ⪰ 0, trace X = τ},
        T = T + γ(X − Z),      Z = the prox of g/ρ at T.

    The projection needs only the top eigenvectors, and the last step's are a good guess, so a step
    costs O(n² rank). Z minimises g + ⟨Λ, ·⟩ for Λ = ρ(Z − T), so after any step

        optimum ≥ g(Z) + ⟨Λ, Z⟩ − τ λmax(C + Λ).

    Parameters
    ----------
    C : function
        Multiplies a block of columns by the symmetric matrix C, best scaled to a norm near 1.
    trace : float
    prox : function
        ``prox(T, ρ, Z)`` writes into Z the minimiser of g(Z) + ρ‖Z − T‖²/2.
    start : array of shape (n, r)
        X starts as start startᵀ.
    dual : symmetric array of shape (n, n), optional
        Where Λ starts. It is overwritten. If it is in single precision, so are the steps, which
        halves their time and memory, until the residual calls for double.
    depth : int
        Block products a step, beyond the first, that follow the eigenvectors. Raise it if the
        rank keeps growing and the dual lags behind.

    Attributes
    ----------
    factor : array of shape (n, rank)
        X is factor factorᵀ.
    vectors : array of shape (n, b)
        The eigenvectors being followed.
    residual : float
        ‖X − Z‖ in the last step.
    penalty : float
        ρ, which adapts itself.

    References
    ----------
    Lions and Mercier (1979).

    Examples
    --------
    >>> import numpy as np
    >>> from neo_solvers import Splitting, run
    >>> C = np.diag([1.0, 0.5, 0.2])
    >>> def free(T, penalty, Z):  # g = 0, so X is the top eigenvector's projection
    ...     Z[:] = T
    >>> solver = Splitting(lambda block: C @ block, trace=1, prox=free, start=np.ones((3, 1)))
    >>> V = run(solver.steps(tol=1e-8), max_steps=200).state
    >>> round(float(np.vdot(V, C @ V)), 4)
    1.0
    """

    def __init__(
        self,
        C: Product,
        trace: float,
        prox: Prox,
        start: Array,
        dual: Array | None = None,
        *,
        depth: int = 1,
    ) -> None:
        n = len(start)
        self.C, self.trace, self.prox, self.depth = C, trace, prox, depth
        self.factor, self.residual = start, np.inf
        rng = np.random.default_rng(0)
        self._probe, self._project = rng.standard_normal((n, 8)), Projection(start, trace, rng)
        self._sketches: tuple[Array, Array] | None = None
        self.T = np.zeros((n, n)) if dual is None else np.ascontiguousarray(dual)
        self.Z, self._reflection = np.empty_like(self.T), np.empty_like(self.T)
        size = 2 * _norm(self.T) or _ratio(C(self._probe), self._probe)
        self.penalty = float(np.clip(size / np.sqrt(trace), *_PENALTIES))
        _add_square(self.T, -1 / self.penalty, start)
        prox(self.T, self.penalty, self.Z)

    @property
    def vectors(self) -> Array:
        return self._project.vectors

    def steps(self, tol: float = 0.0) -> Iterator[Step[Array]]:
        """Steps until the residual is below `tol`. The state of each is the factor of X."""
        adapt_at = 5
        for count in itertools.count(1):
            self._step()
            if count == adapt_at:
                adapt_at += max(5, count // 5)
                self._adapt_penalty()
            record = {"residual": self.residual, "rank": self.factor.shape[1]}
            status = Status.CONVERGED if self.residual < tol else None
            yield Step(self.factor, {**record, "penalty": self.penalty}, status)

    def dual(self) -> Array:
        """Λ, in an array that the next step overwrites."""
        dual = np.subtract(self.Z, self.T, out=self._reflection)
        dual *= self.penalty
        return dual

    def dual_pairs(self) -> Eigenpairs:
        """The top eigenpairs of C + Λ, estimated from below: a bound needs a check of its own."""
        dual = self.dual()
        return self._project.top_pairs(
            lambda block: symmetric_product(dual, block) + self.C(block), depth=3
        )

    def _step(self) -> None:
        if self.residual < _SINGLE_PRECISION * np.sqrt(self.trace) and self.T.dtype != float:
            self.T, self.Z = self.T.astype(float), self.Z.astype(float)
            self._reflection = np.empty_like(self.T)
        T, Z = self.T, self.Z
        reflection = np.subtract(Z, T, out=self._reflection)
        reflection += Z
        self.factor = self._project(
            lambda block: symmetric_product(reflection, block) + self.C(block) / self.penalty,
            self.depth,
        )
        _add_square(Z, -1.0, self.factor)  # now X − Z
        self.residual = _norm(Z)
        linalg.get_blas_funcs("axpy", [T])(Z.ravel(), T.ravel(), a=_RELAXATION)
        self.prox(T, self.penalty, Z)

    def _adapt_penalty(self) -> None:
        """Move ρ towards the ratio of Λ to Z, in size and in recent movement. Both are kept."""
        primal, dual = (
            symmetric_product(self.Z, self._probe),
            symmetric_product(self.dual(), self._probe),
        )
        ratio = _ratio(dual, primal)
        if self._sketches is not None:
            ratio = np.sqrt(ratio * _ratio(dual - self._sketches[1], primal - self._sketches[0]))
        self._sketches = primal, dual
        change = float(np.clip(np.clip(ratio, *_PENALTIES) / self.penalty, 1 / 3, 3))
        if abs(np.log(change)) > 0.3:
            self.T -= self.Z
            self.T /= change
            self.T += self.Z
            self.penalty *= change


def _add_square(A: Array, a: float, V: Array) -> None:
    """A = aA + VVᵀ, in place."""
    gemm = linalg.get_blas_funcs("gemm", [A])
    gemm(1.0, V, V, beta=a, c=A.T, trans_b=True, overwrite_c=True)


def _norm(A: Array) -> float:
    return float(np.linalg.norm(A))


def _ratio(A: Array, B: Array) -> float:
    return (_norm(A) + 1e-14) / (_norm(B) + 1e-14)
