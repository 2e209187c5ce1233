"""The user's code is run as it is now, whatever it reads and whatever was compiled before."""

from dataclasses import dataclass
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from neo_solvers import ALM, FunctionProgram, InnerSolver, run
from neo_solvers.multipliers.tracing import Traced

state, array = SimpleNamespace(weight=0.0), np.zeros(3)


@jax.custom_jvp
def with_forward_rule(x):
    return x


@jax.custom_vjp
def with_reverse_rule(x):
    return x


with_forward_rule.defjvp(lambda x, tangent: (x[0], state.weight * tangent[0]))
with_reverse_rule.defvjp(lambda x: (x, None), lambda _, cotangent: (state.weight * cotangent,))


def scaled(x):
    return state.weight * x


# Each has the slope `state.weight`, and says whether a new weight leaves its code as it is.
FUNCTIONS = {
    "attribute": (scaled, True),
    "array": (lambda x: array * x, True),
    "relu": (lambda x: jax.nn.relu(scaled(x)), True),
    "if": (lambda x: x + x if state.weight == 2 else x + x + x, False),
    "jit": (jax.jit(scaled), False),
    "array in jit": (jax.jit(lambda x: array * x), False),
    "loop": (lambda x: jax.lax.map(scaled, x), False),
    "branch": (lambda x: jax.lax.cond(x[0] > 0, scaled, jnp.sin, x), False),
    "forward rule": (with_forward_rule, False),
    "reverse rule": (with_reverse_rule, False),
}
slopes = jax.jit(jax.grad(lambda x, traced: traced(x).sum()))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_trace_follows_what_the_function_reads(name):
    (function, is_data), x, codes = FUNCTIONS[name], np.ones(3), []
    for weight in (2.0, 3.0, 2.0):
        state.weight = array[:] = weight
        with jax.enable_x64(True):
            traced = Traced.of(function, x, gradient=True)
            assert slopes(x, traced).tolist() == [weight] * 3
        codes.append(traced.code)
    assert codes[0] == codes[2]
    assert (codes[0] == codes[1]) == is_data


def test_a_program_and_an_inner_solver_follow_what_they_read():
    @dataclass(frozen=True)
    class Fixed(InnerSolver):
        def direction(self, g, s, y, scale):
            return -state.weight * g, scale

    program = FunctionProgram(lambda x: jnp.sum((x - array) ** 2) / 2)
    for state.weight, array[:] in [(0.5, 1.0), (0.5, 3.0), (0.25, 3.0)]:
        steps = ALM(Fixed(), inner_evaluations=2).steps(program, np.zeros(3))
        np.testing.assert_allclose(run(steps, max_steps=1).state.x, state.weight * array)
