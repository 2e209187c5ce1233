"""The low-rank program, with the variables f, g, s and r eliminated.

    minimise    dᵀf − ⟨V, CV⟩   over V ≥ 0 with ‖V‖² = k,   where f = V Vᵀ v / v,
    subject to  f ∈ F = { 0 ≤ f ≤ k,  Σf = total,  Σ min(f, 1) ≥ covered }.

The solver's variable is any x ≥ 0, which stands for V = √k x / ‖x‖, so its domain is a box.
"""

from __future__ import annotations

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from neo_opt._types import Floats
from neo_opt.relaxations.lowrank.additions import Additions
from neo_opt.relaxations.lowrank.operator import Operator
from neo_opt.relaxations.scaled import Scaled
from neo_solvers import Constraint, Program
from neo_solvers.multipliers.boxes import shift_and_clip

_GAUGE = 0.1


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LowRank(Program):
    """The program, with its objective divided by `unit` = k‖C‖.

    Attributes
    ----------
    weight
        The penalty on each fᵢ. Being proportional to wᵢ, it gives hubs and leaves one curvature.
    """

    C: Operator
    d: Array
    v: Array
    weight: Array
    k: Array
    total: Array
    covered: Array
    unit: Array
    additions: Additions | None = None

    @classmethod
    def of(cls, scaled: Scaled) -> LowRank:
        problem, w = scaled.problem, scaled.problem.weights
        weight = w / (w.sum() * problem.k * scaled.total / problem.n)
        numbers = np.array([problem.k, scaled.total, scaled.covered, problem.k * scaled.norm])
        arrays: list = [problem.d, scaled.v, weight, *numbers]
        return cls(Operator.of(scaled.C), *arrays)

    def objective(self, x: Array) -> Array:
        value = jnp.sum(self.d * self.counts(x)) - self.stretch(x) * self.C.quadratic(x)
        if self.additions is not None:
            value += self.additions.objective(self.factor(x), self.counts(x))
        return value / self.unit

    def constraints(self, x: Array) -> dict[str, Constraint]:
        return {"counts": Constraint(self.counts(x), self.nearest, self.weight), **self.added(x)}

    def bounds(self) -> tuple[float, float]:
        return 0.0, jnp.inf

    def gauge(self, x: Array) -> Array:
        """Steps lengthen x, and the longer it is the smaller its gradient looks."""
        return _GAUGE * (jnp.sum(x * x) - 1) ** 2

    def stretch(self, x: Array) -> Array:
        """‖V‖² / ‖x‖²."""
        return self.k / jnp.sum(x * x)

    def counts(self, x: Array) -> Array:
        """f."""
        return self.stretch(x) * (x @ (self.v @ x)) / self.v

    def factor(self, x: Array) -> Array:
        """Y."""
        return jnp.sqrt(self.stretch(x)) * self.v[:, None] * x

    def added(self, x: Array) -> dict[str, Constraint]:
        """The user's own constraints."""
        if self.additions is None:
            return {}
        return self.additions.constraints(self.factor(x), self.counts(x))

    def nearest(self, z: Array) -> Array:
        """The projection on F.

        One shift meets the total. If too few points are then covered, the parts of f below and
        above 1 each get a shift of their own.
        """
        least = jnp.where(self.covered >= z.size, 1.0, 0.0)
        f = shift_and_clip(z, self.weight, least, self.k, self.total)

        def in_two_parts() -> Array:
            below = shift_and_clip(z, self.weight, 0, 1, self.covered)
            above = shift_and_clip(z - 1, self.weight, 0, self.k - 1, self.total - self.covered)
            return below + above

        return lax.cond(jnp.sum(jnp.minimum(f, 1)) < self.covered, in_two_parts, lambda: f)

    def pack(self, x: Floats, f: Floats, multiplier: Floats | None) -> tuple[Floats, dict]:
        """The solver's start and multipliers, from x, its counts and their multiplier."""
        return x, {} if multiplier is None else {"counts": multiplier}

    def unpack(self, x: Floats, residual: Floats) -> tuple[Floats, Floats, Floats]:
        """V, f and g, from the solver's variable and the residual of its counts."""
        k, v = float(self.k), np.asarray(self.v)
        V = x * (np.sqrt(k) / np.linalg.norm(x))
        f = np.clip(V @ (v @ V) / v - residual, 0, k)
        return V, f, np.minimum(f, 1)
