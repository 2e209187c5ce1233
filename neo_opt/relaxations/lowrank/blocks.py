"""The low-rank program in the five blocks of ADMM.

    minimise    the objective of `LowRank`,   over x ≥ 0, low ≤ f ≤ high, 0 ≤ g ≤ 1, s, r ≥ 0,
    subject to  counts(x) = f,   Σf = total,   f − g = s,   Σg − r = covered.

In each of f, g, s and r the augmented Lagrangian is a quadratic whose Hessian is diagonal plus
rank one, so these four blocks are solved exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from neo_opt._types import Floats
from neo_opt.relaxations.lowrank.program import LowRank
from neo_solvers import Constraint, Lagrangian, Program
from neo_solvers.multipliers.boxes import shift_and_clip

Blocks = tuple[Array, ...]


class _Residual(NamedTuple):
    """A constraint's value plus its scaled multiplier: what its penalty squares."""

    value: Array
    weight: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LowRankBlocks(Program):
    """The program over the tuple (x, f, g, s, r)."""

    core: LowRank

    def objective(self, x: Blocks) -> Array:
        return self.core.objective(x[0])

    def constraints(self, x: Blocks) -> dict[str, Constraint]:
        core, (factor, f, g, s, r) = self.core, x
        # With a smaller weight, the two sums converge more slowly than the counts.
        of_sum = 3 * jnp.sqrt(f.size) / jnp.sum(1 / core.weight)
        return {
            "counts": Constraint.zero(core.counts(factor) - f, core.weight),
            "total": Constraint.zero(jnp.sum(f) - core.total, of_sum),
            "slack": Constraint.zero(f - g - s, core.weight),
            "covered": Constraint.zero(jnp.sum(g) - r - core.covered, of_sum),
            **core.further(factor),
        }

    def bounds(self) -> tuple[tuple, tuple]:
        return (0.0, self.core.low, 0.0, 0.0, 0.0), (jnp.inf, self.core.high, 1.0, jnp.inf, jnp.inf)

    def gauge(self, x: Blocks) -> Array:
        return self.core.gauge(x[0])

    def minimise_block(self, block: int, x: Blocks, lagrangian: Lagrangian) -> Array | None:
        if block == 0:
            return None
        _, f, g, s, r = x
        constraints = self.constraints(x)
        counts, total, slack, covered = (
            _Residual(lagrangian.excess(name, constraints[name]), constraints[name].weight)
            for name in ("counts", "total", "slack", "covered")
        )
        if block == 1:
            weight = counts.weight + slack.weight
            z = f + (counts.weight * counts.value - slack.weight * slack.value) / weight
            box = self.core.low, self.core.high
            return shift_and_clip(z, weight, *box, f.sum() - total.value, total.weight)
        if block == 2:
            z = g + slack.value
            return shift_and_clip(z, slack.weight, 0, 1, g.sum() - covered.value, covered.weight)
        return jnp.maximum(s + slack.value if block == 3 else r + covered.value, 0)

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
