"""A problem in the variables and units that relaxations and bounds share.

They work on V = W^(−1/2) Y, X = W^(−1/2) Z W^(−1/2) and C = W^(1/2) K W^(1/2), whose entries have
like sizes however the weights differ. The objective is then unit × (dᵀf − ⟨C, X⟩).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg

from neo_opt import _cost
from neo_opt._types import Floats
from neo_opt.model.kernels import Kernel
from neo_opt.model.problem import Problem
from neo_solvers.eigen import lanczos_range

_POWER_STEPS, _LANCZOS_STEPS = 6, 20


class Scaled:
    """The problem's C and d divided by `unit`, and v = √w scaled to length 1.

    Attributes
    ----------
    unit
        About the norm of C off v, the direction in which the constraints fix X. It is more
        where a quadratic problem's costs outweigh that.
    column_work
        The work of a product of C with one column of a block.
    """

    def __init__(self, problem: Problem) -> None:
        roots = np.sqrt(problem.weights)
        self.problem, self.v = problem, roots / linalg.norm(roots)
        linear = 0.0 if problem.costs is None else float(abs(problem.costs).sum()) / problem.k
        self.unit = max(_norm_off(problem.kernel, roots, self.v), linear) or 1.0
        self.C = problem.kernel.scaled(roots / np.sqrt(self.unit)).compact()
        self.d = problem.d / self.unit
        self.column_work = _cost.column_work(self.C.size, self.C.is_sparse)

    @cached_property
    def low(self) -> float:
        """A little below the eigenvalues of C."""
        probe = np.random.default_rng(2).standard_normal(len(self.v))
        low, high = lanczos_range(self.C.__matmul__, probe, _LANCZOS_STEPS)
        return min(low, 0.0) - 0.05 * max(-low, high, 1.0)

    def counts(self, V: Floats) -> Floats:
        """f = V Vᵀ v / v: how many clusters each point is in."""
        return V @ (self.v @ V) / self.v


def _norm_off(kernel: Kernel, roots: Floats, v: Floats) -> float:
    """Power iteration with C away from v. If C is nearly all along v, a small share of that."""
    norm, x = 0.0, np.sin(np.arange(1.0, len(v) + 1) ** 2)
    x -= (x @ v) * v
    for _ in range(_POWER_STEPS):
        if not x.any():
            break
        x = roots * (kernel @ (roots * (x / linalg.norm(x))))
        x -= (x @ v) * v
        norm = linalg.norm(x)
    return max(float(norm), 1e-3 * abs(float((roots * v) @ (kernel @ (roots * v)))))
