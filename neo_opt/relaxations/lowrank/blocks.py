"""The low-rank program in the five blocks of ADMM.

    minimise    the objective of `LowRank`,   over x ≥ 0, low ≤ f ≤ high, 0 ≤ g ≤ 1, s, r ≥ 0,
    subject to  counts(x) = f,   Σf = total,   f − g = s,   Σg − r = covered.

In each of f, g, s and r the augmented Lagrangian is a quadratic whose Hessian is diagonal plus
rank one, so these four blocks are solved exactly. ADMM for this program is due to Hou, Whang,
Gleich and Dhillon (2015b).
"""

from __future__ import annotations

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from neo_opt._types import Floats
from neo_opt.relaxations.lowrank.program import LowRank
from neo_solvers import Constraint, Lagrangian, Program
from neo_solvers.multipliers.boxes import shift_and_clip
from neo_solvers.multipliers.tracing import pure

Blocks = tuple[Array, ...]


@pure
@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LowRankBlocks(Program):
    """The program over the tuple (x, f, g, s, r)."""

    core: LowRank

    @property
    def sum_weight(self) -> Array:
        """The penalty on the two sums. With less, they converge more slowly than the counts."""
        return 3 * jnp.sqrt(self.core.weight.size) / jnp.sum(1 / self.core.weight)

    def objective(self, x: Blocks) -> Array:
        return self.core.objective(x[0])

    def constraints(self, x: Blocks) -> dict[str, Constraint]:
        core, (factor, f, g, s, r) = self.core, x
        return {
            "counts": Constraint.zero(core.counts(factor) - f, core.weight),
            "total": Constraint.zero(jnp.sum(f) - core.total, self.sum_weight),
            "slack": Constraint.zero(f - g - s, core.weight),
            "covered": Constraint.zero(jnp.sum(g) - r - core.covered, self.sum_weight),
            **core.further(factor),
        }

    def bounds(self) -> tuple[tuple, tuple]:
        return (0.0, self.core.low, 0.0, 0.0, 0.0), (jnp.inf, self.core.high, 1.0, jnp.inf, jnp.inf)

    def gauge(self, x: Blocks) -> Array:
        return self.core.gauge(x[0])

    def minimise_block(self, block: int, x: Blocks, lagrangian: Lagrangian) -> Array | None:
        if block == 0:
            return None
        core, (_, f, g, s, r) = self.core, x
        excess = {name: lagrangian.excess(name, c) for name, c in self.constraints(x).items()}
        if block == 1:
            z, total = f + (excess["counts"] - excess["slack"]) / 2, f.sum() - excess["total"]
            return shift_and_clip(z, 2 * core.weight, core.low, core.high, total, self.sum_weight)
        if block == 2:
            z, total = g + excess["slack"], g.sum() - excess["covered"]
            return shift_and_clip(z, core.weight, 0, 1, total, self.sum_weight)
        return jnp.maximum(s + excess["slack"] if block == 3 else r + excess["covered"], 0)

    def pack(self, x: Floats, f: Floats, multiplier: Floats | None) -> tuple[tuple, dict]:
        """As `LowRank.pack`. Stationarity in f and g gives the other multipliers from the one."""
        g = np.minimum(f, 1)
        blocks = x, f, g, f - g, np.maximum(g.sum() - self.core.covered, 0)
        if multiplier is None:
            return blocks, {}
        total = multiplier[f < self.core.high - 1e-6].max(initial=multiplier.min())
        covered = np.min((multiplier - total)[f > self.core.low + 1e-6], initial=0)
        slack = np.clip(multiplier - total, covered, 0)
        return blocks, {"counts": multiplier, "total": total, "slack": slack, "covered": covered}

    def unpack(self, x: tuple[Floats, ...], residual: Floats) -> tuple[Floats, Floats, Floats]:
        """As `LowRank.unpack`. Here f and g are variables of their own."""
        factor, f, g, _, _ = x
        return self.core.unpack(factor, residual)[0], f, g
