"""Compile a user's function by what it computes now, and not by which object it is.

`jax.jit` knows a function by its identity, and keeps whatever it read from outside at the first
call. So the user's code is traced anew for each run, which is far cheaper than compiling it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, Var

Class = TypeVar("Class", bound=type)

PURE: set[type] = set()
# Under a new value of this, JAX also forgets the bodies of loops, branches and inner `jit`s.
_context = jax.make_user_context()


def pure(cls: Class) -> Class:
    """Mark a class, but not its subclasses, as reading only its fields: one trace is enough."""
    PURE.add(cls)
    return cls


@dataclass(frozen=True)
class _Code:
    """A jaxpr, which equals any other that computes the same."""

    jaxpr: Jaxpr = field(compare=False)
    outputs: Any
    fingerprint: Hashable


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Traced:
    """A function as it was when traced. Its constants are data, so new ones compile nothing.

    The exception is a constant that JAX keeps inside a loop, a branch, a `jit` or a derivative
    rule: that is part of the code.
    """

    code: _Code = field(metadata={"static": True})
    constants: list[Array | np.ndarray]

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any, gradient: bool = False) -> Traced:
        """For arguments of these shapes. With `gradient`, its derivative rules count as code."""
        with _context(object()):
            closed, shapes = jax.make_jaxpr(lambda *x: function(*x), return_shape=True)(*arguments)
            jaxpr, constants = _lifted(closed)
            code: Any = jaxpr
            if gradient:

                def total(inputs: list[Array], constants: list[Array]) -> Array:
                    outputs = jax.core.eval_jaxpr(jaxpr, constants, *inputs)
                    return jnp.array([jnp.sum(output, dtype=float) for output in outputs]).sum()

                code = jaxpr, jax.make_jaxpr(jax.grad(total))(jax.tree.leaves(arguments), constants)
        return cls(_Code(jaxpr, jax.tree.structure(shapes), _fingerprint(code)), constants)

    def __call__(self, *arguments: Any) -> Any:
        outputs = jax.core.eval_jaxpr(self.code.jaxpr, self.constants, *jax.tree.leaves(arguments))
        return jax.tree.unflatten(self.code.outputs, outputs)


def jit_anew(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jax.jit` for arguments of one shape, but it reuses the machine code of an equal trace."""
    traced = None

    def call(*arguments: Any) -> Any:
        nonlocal traced
        traced = traced or Traced.of(function, *arguments)
        return _call(traced, jax.tree.leaves(arguments))

    return call


_call = jax.jit(Traced.__call__)


def _lifted(closed: ClosedJaxpr) -> tuple[Jaxpr, list[Array | np.ndarray]]:
    """The jaxpr with a variable for each literal, and copies of the values of all its constants."""
    jaxpr = closed.jaxpr
    values = dict(zip(jaxpr.constvars, closed.consts, strict=True))

    def lift(atom: Any) -> Var:
        if isinstance(atom, Literal):
            atom, value = Var(atom.aval), atom.val
            values[atom] = value
        return atom

    eqns = [eqn.replace(invars=list(map(lift, eqn.invars))) for eqn in jaxpr.eqns]
    copies = [x if isinstance(x, Array) else np.array(x, v.aval.dtype) for v, x in values.items()]
    return jaxpr.replace(constvars=list(values), eqns=eqns), copies


def _fingerprint(item: Any) -> Hashable:
    """Equal for jaxprs that compute the same. What is not understood is compared as it is."""
    if isinstance(item, ClosedJaxpr):
        return _fingerprint((item.jaxpr, item.consts))
    if isinstance(item, Jaxpr):
        defined = [*item.constvars, *item.invars, *(v for eqn in item.eqns for v in eqn.outvars)]
        numbers = {variable: number for number, variable in enumerate(defined)}

        def named(atoms: list) -> list:
            return [np.asarray(a.val) if isinstance(a, Literal) else numbers[a] for a in atoms]

        steps = [(eqn.primitive, named(eqn.invars), _settings(eqn)) for eqn in item.eqns]
        types = [variable.aval.str_short() for variable in defined]
        return _fingerprint((len(item.constvars), types, steps, named(item.outvars)))
    if isinstance(item, list | tuple):
        return tuple(map(_fingerprint, item))
    if isinstance(item, Array) and jnp.issubdtype(item.dtype, jax.dtypes.prng_key):
        item = jax.random.key_data(item)
    if hasattr(item, "__array__"):
        array = np.asarray(item)
        return array.dtype, array.shape, array.tobytes()
    return item


def _settings(eqn: Any) -> Any:
    """Derivative rules are new objects in each trace. They show in the jaxpr of the gradient."""
    has_rule = eqn.primitive.name in ("custom_jvp_call", "custom_vjp_call")
    return eqn.params["call_jaxpr"] if has_rule else sorted(eqn.params.items())
