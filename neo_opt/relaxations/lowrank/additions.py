"""The user's own objective terms and constraints, as plain JAX functions of Y and f."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from neo_opt._types import Floats
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.relaxations.request import Extras, Function
from neo_solvers import Constraint

_POWER_STEPS = 5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Additions:
    """The functions, which see a row for each row of the input, and their penalty weights."""

    extras: Extras = field(metadata={"static": True})
    rows: int = field(metadata={"static": True})
    active: Array
    weights: dict[str, Array]

    @classmethod
    def of(
        cls, extras: Extras, problem: Problem, point: Callable[[Array], tuple], x: Floats
    ) -> Additions:
        """Weigh each constraint by 1 / ‖Jacobian‖², so that the user's units do not matter.

        `point` maps the solver's variable to (Y, f), and `x` is a typical value of that variable.
        """
        plain = cls(extras, len(problem.labels), jnp.asarray(problem.active), {})
        for name, function in extras.named():
            plain._check(name, function, *jax.eval_shape(point, x))
        weights = {
            name: _weight(lambda x, function=function: plain._call(function, *point(x)), x)  # type: ignore[misc]
            for name, function in extras.named()
            if not name.startswith("term")
        }
        return replace(plain, weights=weights)

    def objective(self, Y: Array, f: Array) -> Array:
        return jnp.sum(jnp.array([self._call(term, Y, f) for term in self.extras.terms]))

    def constraints(self, Y: Array, f: Array) -> dict[str, Constraint]:
        kinds = {"equality": Constraint.zero, "inequality": Constraint.nonpositive}
        return {
            name: kinds[name.split()[0]](self._call(function, Y, f), self.weights[name])
            for name, function in self.extras.named()
            if name in self.weights
        }

    def _call(self, function: Function, Y: Array, f: Array) -> Array:
        if len(f) < self.rows:
            Y, f = (jnp.zeros((self.rows, *z.shape[1:])).at[self.active].set(z) for z in (Y, f))
        return jnp.asarray(function(Y, f))

    def _check(self, name: str, function: Function, Y: Array, f: Array) -> None:
        try:
            value = jax.eval_shape(lambda Y, f: self._call(function, Y, f), Y, f)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{name} must be a function of (Y, f), of shapes {(self.rows, Y.shape[1])} and "
                f"{(self.rows,)}, written with jax.numpy and no `if` on their values; it failed "
                f"with: {str(error).splitlines()[0]}"
            ) from error
        if not jnp.issubdtype(value.dtype, jnp.floating):
            raise InputError(
                f"{name} returns truth values or integers, which have no gradient; "
                "for f ≤ 2, return f - 2"
            )
        if name.startswith("term") and value.shape != ():
            raise InputError(f"{name} must return one number; got shape {value.shape}")


def _weight(function: Callable[[Array], Array], x: Floats) -> Array:
    @jax.jit
    def squared_norm(x: Array, direction: Array) -> Array:
        forward = jax.linearize(function, x)[1]
        backward = jax.linear_transpose(forward, x)

        def power_step(_: int, direction: Array) -> Array:
            return backward(forward(direction / jnp.linalg.norm(direction)))[0]

        return jnp.linalg.norm(jax.lax.fori_loop(0, _POWER_STEPS, power_step, direction))

    norm = float(squared_norm(x, np.random.default_rng(0).normal(size=x.shape)))
    return jnp.array(1 / norm if 0 < norm < np.inf else 1.0)
