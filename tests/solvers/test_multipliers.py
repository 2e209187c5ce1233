"""The multiplier methods on problems that are not clustering."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from neo_solvers import (
    ADMM,
    ALM,
    PALM,
    FunctionProgram,
    SpectralGradient,
    Status,
    check_gradient,
    run,
)
from neo_solvers.multipliers.boxes import shift_and_clip

# Problems of Hock and Schittkowski (1981): the program, the start and the optimum. Each variable
# is a block of its own.
PROBLEMS = {
    "hs6": (
        FunctionProgram(lambda x: (1 - x[0]) ** 2, equality=lambda x: 10 * (x[1] - x[0] ** 2)),
        (-1.2, 1.0),
        (1.0, 1.0),
    ),
    "hs21": (
        FunctionProgram(
            lambda x: x[0] ** 2 / 100 + x[1] ** 2 - 100,
            inequality=lambda x: 10 - 10 * x[0] + x[1],
            lower=(2.0, -50.0),
            upper=50.0,
        ),
        (-1.0, -1.0),
        (2.0, 0.0),
    ),
    "hs35": (
        FunctionProgram(
            lambda x: (
                9
                - 8 * x[0]
                - 6 * x[1]
                - 4 * x[2]
                + 2 * x[0] * (x[0] + x[1] + x[2])
                + 2 * x[1] ** 2
                + x[2] ** 2
            ),
            inequality=lambda x: x[0] + x[1] + 2 * x[2] - 3,
            lower=0.0,
        ),
        (0.5, 0.5, 0.5),
        (4 / 3, 7 / 9, 4 / 9),
    ),
    "hs71": (
        FunctionProgram(
            lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
            equality=lambda x: sum(z**2 for z in x) - 40,
            inequality=lambda x: 25 - x[0] * x[1] * x[2] * x[3],
            lower=1.0,
            upper=5.0,
        ),
        (1.0, 5.0, 5.0, 1.0),
        (1.0, 4.7429996, 3.8211500, 1.3794083),
    ),
}
METHODS = {"alm": ALM(), "palm": PALM(), "admm": ADMM(), "bb": ALM(inner=SpectralGradient())}


def solved(method, program, x, **options):
    return run(method.steps(program, x, **options), max_steps=20_000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_known_optima_are_reached(name, method):
    program, start, optimum = PROBLEMS[name]
    outcome = solved(METHODS[method], program, start)
    assert outcome.status is Status.CONVERGED
    np.testing.assert_allclose(outcome.state.x, optimum, atol=1e-4)


def test_multipliers_are_the_known_ones_and_restart_the_method():
    program, start, _ = PROBLEMS["hs35"]
    cold = solved(ALM(), program, start)
    x, multipliers, _, penalty = cold.state
    assert float(multipliers["inequality"]) == pytest.approx(2 / 9, abs=1e-5)
    warm = solved(ALM(), program, x, multipliers=multipliers, penalty=penalty)
    assert len(warm.trace.records) <= 3 < len(cold.trace.records)


def test_a_matrix_variable_finds_the_nearest_doubly_stochastic_matrix():
    target = np.array([[1.0, 0.0], [0.4, 0.2]])
    program = FunctionProgram(
        lambda X: jnp.sum((X - target) ** 2),
        equality=lambda X: jnp.concatenate([X.sum(axis=0), X.sum(axis=1)]) - 1,
        lower=0.0,
    )
    outcome = solved(ALM(), program, np.zeros((2, 2)))
    np.testing.assert_allclose(outcome.state.x, [[0.7, 0.3], [0.3, 0.7]], atol=1e-5)
    assert not jax.config.jax_enable_x64


def test_the_proximal_term_holds_a_step_back():
    program = FunctionProgram(lambda x: jnp.sum((x - 1) ** 2) / 2)
    method = PALM(tau=1.0, penalty=1.0, reduction=0.0)
    first = run(method.steps(program, np.zeros(1)), max_steps=1).state.x
    np.testing.assert_allclose(first, 0.5, atol=1e-6)


def test_contradictory_constraints_are_reported():
    program = FunctionProgram(lambda x: x @ x, equality=lambda x: x.sum() - 3, upper=1.0)
    assert solved(ALM(), program, np.zeros(2)).status is Status.INFEASIBLE


def test_a_start_that_is_not_finite_is_refused():
    with pytest.raises(FloatingPointError, match="not finite at the start"):
        solved(ALM(), FunctionProgram(lambda x: -jnp.log(x).sum()), np.zeros(2))


@pytest.mark.parametrize(
    "setting", [{"penalty": 0}, {"growth": 0.5}, {"inner": "lbfgs"}, {"reduction": 1}, {"tau": 0}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        PALM(**setting)


def test_admm_needs_blocks():
    with pytest.raises(ValueError, match="tuple of arrays"):
        solved(ADMM(), FunctionProgram(lambda x: x @ x), np.ones(2))


compiled_shift_and_clip = jax.jit(shift_and_clip)


@given(st.integers(0, 10**6), st.sampled_from([0.1, 10.0, np.inf]))
def test_shift_and_clip_agrees_with_bounded_least_squares(seed, total_weight):
    rng = np.random.default_rng(seed)
    z, weight, total = 3 * rng.normal(size=6), rng.uniform(0.1, 5, 6), rng.uniform(0, 12)
    with jax.enable_x64(True):
        x = compiled_shift_and_clip(z, weight, 0.0, 2.0, total, total_weight)
    roots = np.sqrt([*weight, min(total_weight, 1e10)])
    rows = roots[:, None] * np.vstack([np.eye(6), np.ones(6)])
    truth = optimize.lsq_linear(rows, roots * [*z, total], (0, 2), method="bvls", tol=1e-15).x
    np.testing.assert_allclose(x, truth, atol=1e-6)


def test_the_gradient_checker_tells_right_from_wrong():
    def function(x):
        return jnp.sum(jnp.sin(x) * x)

    x = np.linspace(-1, 2, 5)
    assert check_gradient(function, x) < 1e-8
    assert check_gradient(function, x, lambda x: jnp.cos(x) * x + jnp.sin(x)) < 1e-8
    assert check_gradient(function, x, lambda x: jnp.cos(x) * x) > 1e-2
