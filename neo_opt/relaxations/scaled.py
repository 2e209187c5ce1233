"""The change of variables that all relaxations share, and their starting points.

With v = √w, the relaxations work on V = W^(−1/2) Y, X = W^(−1/2) Z W^(−1/2) and
C = W^(1/2) K W^(1/2), whose entries have like sizes however the weights differ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neo_opt._types import Floats, Members
from neo_opt.model.kernels import Kernel
from neo_opt.model.problem import Problem

_POWER_STEPS = 6
_NOISE = 1e-2


@dataclass(frozen=True, eq=False)
class Scaled:
    """A problem in the scaled variables.

    Attributes
    ----------
    norm
        About ‖C‖ once its points are centred: the unit in which solvers measure the objective.
    total, covered
        The right-hand sides (1 + α)n and (1 − β)n.
    """

    problem: Problem
    v: Floats
    C: Kernel
    norm: float
    total: float
    covered: float

    @classmethod
    def of(cls, problem: Problem, *, integer_budgets: bool = False) -> Scaled:
        """By default with the real-valued budgets of the published programs."""
        v = np.sqrt(problem.weights)
        C = problem.kernel.scaled(v)
        if integer_budgets:
            total, covered = float(problem.budgets.total), float(problem.budgets.covered)
        else:
            # Σf ≥ trace X = k, which the integer budget may reach only by rounding up.
            total = max((1 + problem.alpha) * problem.n, problem.k)
            covered = min((1 - problem.beta) * problem.n, total)
        return cls(problem, v, C, _centred_norm(C, v), float(total), covered)

    def counts(self, V: Floats) -> Floats:
        """f = V Vᵀ v / v: how many clusters each point is in."""
        return V @ (self.v @ V) / self.v

    def objective(self, V: Floats, f: Floats) -> float:
        """dᵀf − ⟨V, CV⟩."""
        return float(self.problem.d @ f - np.vdot(V, self.C @ V))

    def start(self, columns: Floats | None, rank: int, rng: np.random.Generator) -> Floats:
        """A V with ‖V‖² = k: the given columns, and random ones up to the rank."""
        V = rng.random((self.problem.n, rank)) * self.v[:, None]
        if columns is not None:
            # The gradient of a zero column is zero, so a spare one starts small, not empty.
            V *= _NOISE * np.sqrt(rank) / np.linalg.norm(V)
            V[:, : columns.shape[1]] = columns
        return V * (np.sqrt(self.problem.k) / np.linalg.norm(V))

    def columns(self, members: Members, rng: np.random.Generator) -> Floats:
        """The V of a cover, with a little noise, without which copies of a cluster never part."""
        V = members.toarray() + rng.random(members.shape) * (_NOISE / self.problem.n**0.5)
        V *= self.v[:, None]
        return V / np.linalg.norm(V, axis=0)


def _centred_norm(C: Kernel, v: Floats) -> float:
    """Power iteration away from v, along which the constraints fix X."""
    v = v / np.linalg.norm(v)
    x, norm = np.sin(np.arange(1.0, len(v) + 1) ** 2), 1.0
    x -= (x @ v) * v
    for _ in range(_POWER_STEPS):
        if not x.any():
            return 1.0
        x = C @ (x / np.linalg.norm(x))
        x -= (x @ v) * v
        norm = float(np.linalg.norm(x))
    return norm or 1.0
