"""Smooth programs with constraints, and their augmented Lagrangian."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from neo_solvers.multipliers.boxes import by_block, is_free

Variable: TypeAlias = Any
"""An array, or a tuple of arrays: the blocks of ADMM."""

Multipliers: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True)
class Constraint:
    """The demand that `value` lie in a closed convex set.

    Attributes
    ----------
    nearest
        The projection on the set, in the norm that `weight` defines.
    weight
        Scales the penalty, entry by entry. About 1 / ‖Jacobian‖² suits.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from neo_solvers import Constraint
    >>> constraint = Constraint.nonpositive(jnp.array([-1.0, 2.0]))
    >>> constraint.nearest(constraint.value).tolist()
    [-1.0, 0.0]
    """

    value: Array
    nearest: Callable[[Array], Array]
    weight: ArrayLike = 1.0

    @classmethod
    def zero(cls, value: ArrayLike, weight: ArrayLike = 1.0) -> Constraint:
        """value = 0."""
        return cls(jnp.asarray(value), jnp.zeros_like, weight)

    @classmethod
    def nonpositive(cls, value: ArrayLike, weight: ArrayLike = 1.0) -> Constraint:
        """value ≤ 0."""
        return cls(jnp.asarray(value), lambda z: jnp.minimum(z, 0), weight)


class Program(ABC):
    """Minimise a smooth objective over a box, subject to named constraints.

    A subclass is a dataclass registered as a JAX pytree. Its arrays are then arguments of the
    compiled solver, so new data of the same shape costs no compilation.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import jax
    >>> from neo_solvers import Constraint, Program
    >>> @jax.tree_util.register_dataclass
    ... @dataclass(frozen=True)
    ... class Nearest(Program):
    ...     target: jax.Array
    ...     def objective(self, x):
    ...         return ((x - self.target) ** 2).sum()
    ...     def constraints(self, x):
    ...         return {"sum": Constraint.zero(x.sum() - 1)}
    ...     def bounds(self):
    ...         return 0.0, 1.0
    >>> float(Nearest(jax.numpy.ones(2)).objective(jax.numpy.zeros(2)))
    2.0
    """

    @abstractmethod
    def objective(self, x: Variable) -> Array:
        """The scalar to minimise."""

    @abstractmethod
    def constraints(self, x: Variable) -> Mapping[str, Constraint]:
        """The constraints, evaluated at x."""

    @abstractmethod
    def bounds(self) -> tuple[Variable, Variable]:
        """The lower and upper bounds, each broadcasting against x, block by block."""

    def gauge(self, x: Variable) -> ArrayLike:
        """A term that pins x along directions in which nothing else changes; zero at a solution."""
        return 0.0

    def minimise_block(self, block: int, x: Variable, lagrangian: Lagrangian) -> Array | None:
        """For ADMM: the exact minimiser of `lagrangian` over one block, if there is a formula."""
        return None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FunctionProgram(Program):
    """Minimise ``function(x)`` subject to ``equality(x) = 0``, ``inequality(x) ≤ 0`` and bounds.

    The three are plain JAX functions.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from neo_solvers import ALM, FunctionProgram, run
    >>> circle = FunctionProgram(lambda x: x.sum(), equality=lambda x: x @ x - 2)
    >>> outcome = run(ALM().steps(circle, jnp.array([0.5, -1.0])), max_steps=100)
    >>> outcome.state.x.round(3).tolist()
    [-1.0, -1.0]
    """

    function: Callable[[Variable], Array] = field(metadata={"static": True})
    equality: Callable[[Variable], Array] | None = field(default=None, metadata={"static": True})
    inequality: Callable[[Variable], Array] | None = field(default=None, metadata={"static": True})
    lower: Variable = -jnp.inf
    upper: Variable = jnp.inf

    def objective(self, x: Variable) -> Array:
        return self.function(x)

    def constraints(self, x: Variable) -> dict[str, Constraint]:
        constraints = {}
        if self.equality is not None:
            constraints["equality"] = Constraint.zero(self.equality(x))
        if self.inequality is not None:
            constraints["inequality"] = Constraint.nonpositive(self.inequality(x))
        return constraints

    def bounds(self) -> tuple[Variable, Variable]:
        return self.lower, self.upper


@dataclass(frozen=True)
class Lagrangian:
    """The augmented Lagrangian at multipliers λ and penalty ρ.

    With ‖·‖ the norm that a constraint's weight m defines, it is

        objective(x) + Σ over constraints of  (ρ/2) dist²(c(x) + λ/(ρm), S).

    The squared distance to a convex set is smooth, so inequalities need no slack variables.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> from neo_solvers import FunctionProgram, Lagrangian
    >>> circle = FunctionProgram(lambda x: x.sum(), equality=lambda x: x @ x - 2)
    >>> lagrangian = Lagrangian(circle, {"equality": 0.0}, penalty=2.0)
    >>> float(lagrangian(jnp.array([1.0, 0.0])))
    2.0
    """

    program: Program
    multipliers: Multipliers
    penalty: Array

    def __call__(self, x: Variable) -> Array:
        value = self.program.objective(x) + self.program.gauge(x)
        for name, constraint in self.program.constraints(x).items():
            excess = self.excess(name, constraint)
            value += self.penalty / 2 * jnp.sum(constraint.weight * excess**2)
        return value

    def stationarity(self, x: Variable) -> Array:
        """The norm of the gradient over the variables that no bound holds."""

        def squares(block: Array, gradient: Array, lower: Array, upper: Array) -> Array:
            return jnp.sum(jnp.where(is_free(block, gradient, lower, upper), gradient, 0) ** 2)

        parts = jax.tree.map(squares, x, jax.grad(self)(x), *by_block(self.program.bounds(), x))
        return jnp.sqrt(sum(jax.tree.leaves(parts)))

    def offset(self, name: str, constraint: Constraint) -> Array:
        """The scaled multiplier λ/(ρm)."""
        return self.multipliers[name] / (self.penalty * constraint.weight)

    def excess(self, name: str, constraint: Constraint) -> Array:
        """How far c(x) + λ/(ρm) is from its set: the next scaled multiplier."""
        shifted = constraint.value + self.offset(name, constraint)
        # The gradient of a squared distance does not involve the projection's derivative.
        return shifted - constraint.nearest(jax.lax.stop_gradient(shifted))
