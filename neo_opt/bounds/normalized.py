"""A problem in the units in which the bounds are sought."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from neo_opt._types import Floats, Matrix
from neo_opt.model.kernels import Kernel, MatrixKernel
from neo_opt.model.problem import Problem
from neo_solvers.eigen import lanczos_range


class Normalized:
    """C and d divided by `unit`, which is about ‖C‖, and v = √w scaled to length 1.

    Attributes
    ----------
    low
        A little below the eigenvalues of the scaled C.
    column_work
        The work of a product of C with one column of a block.
    """

    def __init__(self, problem: Problem) -> None:
        v = np.sqrt(problem.weights)
        probe = np.random.default_rng(2).standard_normal(problem.n)
        low, high = lanczos_range(problem.kernel.scaled(v).__matmul__, probe, 20)
        self.problem, self.unit = problem, max(-low, high) or 1.0
        self.C: Kernel = problem.kernel.scaled(v / np.sqrt(self.unit))
        self.v, self.d = v / linalg.norm(v), problem.d / self.unit
        self.low = min(low / self.unit, 0.0) - 0.05
        if _entries(self.C).size > problem.n**2:  # more features than points
            self.C = MatrixKernel(self.C.dense)
        entries = _entries(self.C)
        self.column_work = entries.size * (8e-10 if sparse.issparse(entries) else 1.5e-10)

    def with_counts(self, f: Floats) -> Floats:
        """The vector x for which X = xxᵀ has the membership counts f."""
        return self.v * f / np.sqrt(self.v**2 @ f)


def _entries(C: Kernel) -> Matrix:
    return C.matrix if isinstance(C, MatrixKernel) else C.features  # type: ignore[attr-defined]
