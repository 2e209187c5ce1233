"""The user's own objective terms and constraints, as plain JAX functions of Y and f."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import sparse

from neo_opt._types import Ints
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.relaxations.request import Additions, Function
from neo_opt.relaxations.statement import implied_cannot_links
from neo_solvers.multipliers.tracing import Traced

_POWER_STEPS = 5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AddedFunctions:
    """The functions by name. They see all `rows` of the input, of which `active` are clustered."""

    functions: dict[str, Traced]
    rows: int = field(metadata={"static": True})
    active: Ints

    @classmethod
    def of(cls, additions: Additions, problem: Problem, rank: int) -> AddedFunctions:
        """The functions as they are now, with whatever they read from outside."""
        rows = len(problem.labels)
        functions = {name: _traced(name, function, rows, rank) for name, function in additions}
        return cls(functions, rows, problem.active)

    def names(self, *kinds: str) -> list[str]:
        return [name for name in self.functions if name.startswith(kinds)]

    def __call__(self, name: str, Y: Array, f: Array) -> Array:
        if len(f) < self.rows:
            Y, f = (jnp.zeros((self.rows, *z.shape[1:])).at[self.active].set(z) for z in (Y, f))
        return self.functions[name](Y, f)

    def cannot_links(self, rank: int) -> list[tuple[int, int]]:
        """The pairs of points that the added constraints keep apart."""
        forms = {name: self._form(name, rank) for name in self.names("equality", "inequality")}
        return [
            pair
            for name, A in forms.items()
            if A is not None
            for pair in implied_cannot_links(A, name.startswith("equality"))
        ]

    def _form(self, name: str, rank: int) -> sparse.csc_array | None:
        """The A with a zero diagonal for which a function sums to ⟨A, YYᵀ⟩ / 2, if there is one.

        The gradient is then AY, so unit columns give A, and a random point confirms it.
        """
        n, rng = len(self.active), np.random.default_rng(0)
        Y, f = rng.normal(size=(n, rank)), rng.normal(size=n)
        value, (AY, of_f) = jax.device_get(self._sum_and_gradients(name, Y, f))
        involved = np.flatnonzero(AY.any(axis=1))
        if of_f.any() or not np.isclose(2 * value, np.vdot(AY, Y), rtol=1e-9, atol=0):
            return None
        A = sparse.csc_array((n, n))
        for first in range(0, len(involved), rank):
            rows = involved[first : first + rank]
            E = sparse.csr_array((np.ones(len(rows)), (rows, range(len(rows)))), shape=Y.shape)
            _, (AE, _) = jax.device_get(self._sum_and_gradients(name, E.toarray(), f))
            A += sparse.csc_array(AE) @ E.T
            if A.diagonal().any():
                return None
        return A if np.allclose(A @ Y, AY, atol=1e-9 * abs(AY).max()) else None

    @partial(jax.jit, static_argnames="name")
    def _sum_and_gradients(
        self, name: str, Y: Array, f: Array
    ) -> tuple[Array, tuple[Array, Array]]:
        return jax.value_and_grad(lambda Y, f: self(name, Y, f).sum(), (0, 1))(Y, f)


def _traced(name: str, function: Function, rows: int, rank: int) -> Traced:
    """Or an error that names a function which JAX cannot differentiate."""

    def checked(Y: Array, f: Array) -> Array:
        value = jnp.asarray(function(Y, f))
        if not jnp.issubdtype(value.dtype, jnp.floating):
            raise InputError(
                f"{name} returns truth values or integers, which have no gradient; "
                "for f ≤ 2, return f - 2"
            )
        if name.startswith("term") and value.shape != ():
            raise InputError(f"{name} must return one number; got shape {value.shape}")
        return value

    try:
        return Traced.of(checked, np.empty((rows, rank)), np.empty(rows), gradient=True)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{name} must be a function of (Y, f), of shapes {(rows, rank)} and {(rows,)}, written "
            "with jax.numpy and no `if` on their values; it failed with: "
            f"{str(error).splitlines()[0]}"
        ) from error


def penalty_weight(function: Callable[[Array], Array], x: Array, direction: Array) -> Array:
    """1 / ‖Jacobian‖² at x, by power iteration, so that the user's units do not matter."""
    forward = jax.linearize(function, x)[1]
    backward = jax.linear_transpose(forward, x)

    def power_step(_: int, direction: Array) -> Array:
        return backward(forward(direction / jnp.linalg.norm(direction)))[0]

    norm = jnp.linalg.norm(jax.lax.fori_loop(0, _POWER_STEPS, power_step, direction))
    return jnp.where((norm > 0) & (norm < jnp.inf), 1 / norm, 1)
