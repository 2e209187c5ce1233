"""The method of multipliers, plain and proximal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from neo_solvers.multipliers.inner import Descent, Goal, InnerSolver
from neo_solvers.multipliers.method import MultiplierMethod, box
from neo_solvers.multipliers.program import Lagrangian, Program, Variable


@dataclass(frozen=True)
class ALM(MultiplierMethod):
    """The augmented Lagrangian method: each subproblem is solved over all variables at once."""

    def descend(self, lagrangian: Lagrangian, x: Variable, goal: Goal, scale: Array) -> Descent:
        return _minimise_jointly(self.inner, lagrangian, lagrangian.program, x, goal, scale)


@dataclass(frozen=True)
class PALM(MultiplierMethod):
    """The proximal method of multipliers: each subproblem gains ‖x − xₜ‖² / 2τ.

    Attributes
    ----------
    tau
        τ as a multiple of the penalty, so that the pull fades as the penalty grows.
    """

    tau: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.tau > 0:
            raise ValueError(f"tau must be positive; got {self.tau}")

    def descend(self, lagrangian: Lagrangian, x: Variable, goal: Goal, scale: Array) -> Descent:
        tau = self.tau * lagrangian.penalty

        def moved(z: Variable) -> Array:
            return jnp.sum((ravel_pytree(z)[0] - ravel_pytree(x)[0]) ** 2)

        def proximal(z: Variable) -> Array:
            return lagrangian(z) + moved(z) / (2 * tau)

        # The Lagrangian's own gradient differs from the subproblem's by the pull, so leave room.
        goal = goal._replace(tol=goal.tol / 2)
        descent = _minimise_jointly(self.inner, proximal, lagrangian.program, x, goal, scale)
        pull = jnp.sqrt(moved(descent.x)) / tau
        return descent._replace(stationarity=descent.stationarity + pull)


def _minimise_jointly(
    inner: InnerSolver,
    function: Callable[[Variable], Array],
    program: Program,
    x: Variable,
    goal: Goal,
    scale: Array,
) -> Descent:
    """Hand the inner solver one array, whatever the blocks of x."""
    lower, upper = box(program, x)
    unravel: Callable[[Array], Variable] = jnp.asarray
    if not isinstance(x, Array):
        lower, upper = (
            ravel_pytree(jax.tree.map(lambda b, block: b + jnp.zeros_like(block), bound, x))[0]
            for bound in (lower, upper)
        )
        x, unravel = ravel_pytree(x)
    descent = inner.minimise(lambda z: function(unravel(z)), x, (lower, upper), goal, scale)
    return descent._replace(x=unravel(descent.x))
