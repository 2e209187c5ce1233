"""The alternating direction method of multipliers."""

from __future__ import annotations

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from neo_solvers.multipliers.inner import Descent, Goal, is_free
from neo_solvers.multipliers.method import MultiplierMethod, Progress, box
from neo_solvers.multipliers.program import Lagrangian, Variable

_STEPS_A_RISE = 500


@dataclass(frozen=True)
class ADMM(MultiplierMethod):
    """One sweep over the blocks of x, a tuple of arrays, before each multiplier update.

    A block is solved by `Program.minimise_block` where that has a formula, and otherwise by the
    inner solver.
    """

    inner_evaluations: int = 20
    patience: int = 5

    def descend(self, lagrangian: Lagrangian, x: Variable, goal: Goal, scale: Array) -> Descent:
        if not isinstance(x, tuple):
            raise ValueError("ADMM needs x as a tuple of arrays, one a block")
        program, evaluations = lagrangian.program, jnp.array(1)
        bounds = list(zip(*box(program, x), strict=True))
        for i in range(len(x)):
            block = program.minimise_block(i, x, lagrangian)
            if block is None:
                block, _, scale, spent = self.inner.minimise(
                    lambda z, x=x, i=i: lagrangian(_with_block(x, i, z)),  # type: ignore[misc]
                    x[i],
                    bounds[i],
                    goal,
                    scale,
                )
                evaluations += spent
            x = _with_block(x, i, block)
        # Later blocks have moved the earlier ones' minima, so measure afresh.
        blocks = zip(x, jax.grad(lagrangian)(x), bounds, strict=True)
        squares = [jnp.sum(jnp.where(is_free(z, g, b), g, 0) ** 2) for z, g, b in blocks]
        return Descent(x, jnp.sqrt(sum(squares)), scale, evaluations)

    def adjusted(self, penalty: float, progress: Progress) -> float:
        """Residual balancing: the penalty ties the blocks together, so it falls if they crawl.

        Its floor rises with time, because at a low penalty the iterates can circle for ever.
        """
        if progress.stationarity > max(progress.tol, progress.infeasibility / 2):
            floor = self.penalty / 4 * (1 + progress.steps // _STEPS_A_RISE) ** 2
            return max(penalty / self.growth, min(floor, penalty))
        return super().adjusted(penalty, progress)


def _with_block(x: tuple[Array, ...], i: int, block: Array) -> tuple[Array, ...]:
    return (*x[:i], block, *x[i + 1 :])
