"""Least squares over a box, with one demand on the sum."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

_MOST_STEPS = 100


class _Bracket(NamedTuple):
    low: Array
    high: Array
    shift: Array
    searching: Array
    steps: Array


def shift_and_clip(
    z: Array,
    weight: Array,
    lower: ArrayLike,
    upper: ArrayLike,
    total: ArrayLike,
    total_weight: ArrayLike = jnp.inf,
) -> Array:
    """Minimise Σ weightᵢ (xᵢ − zᵢ)² + total_weight (Σx − total)² over lower ≤ x ≤ upper.

    By default the sum is a hard constraint. The Hessian is diagonal plus rank one, so the
    minimiser is clip(z + t / weight) for the root t of a monotone, piecewise linear function,
    which Newton's method finds exactly; bisection guards it.
    """
    give, slack = 1 / weight, 1 / jnp.asarray(total_weight)
    accuracy = 1e-13 * (z.size + jnp.abs(total))

    def newton(bracket: _Bracket) -> _Bracket:
        low, high, shift, _, steps = bracket
        x = z + shift * give
        surplus = jnp.sum(jnp.clip(x, lower, upper)) + slack * shift - total
        slope = jnp.sum(jnp.where((x > lower) & (x < upper), give, 0)) + slack
        low, high = jnp.where(surplus < 0, shift, low), jnp.where(surplus > 0, shift, high)
        guess = shift - surplus / slope
        guess = jnp.where((low < guess) & (guess < high), guess, (low + high) / 2)
        searching = (jnp.abs(surplus) > accuracy) & (steps < _MOST_STEPS)
        return _Bracket(low, high, jnp.where(searching, guess, shift), searching, steps + 1)

    # Beyond this shift every entry is clipped, and the soft term has made up any shortfall.
    span = jnp.abs(lower) + jnp.abs(upper)
    reach = 2 * jnp.max((jnp.abs(z) + span) * weight)
    reach += jnp.where(slack > 0, (z.size * span + jnp.abs(total)) / slack, 0)
    unclipped = (total - jnp.sum(z)) / (jnp.sum(give) + slack)
    start = _Bracket(-reach, reach, unclipped, jnp.array(True), jnp.array(0))
    shift = lax.while_loop(lambda bracket: bracket.searching, newton, start).shift
    return jnp.clip(z + shift * give, lower, upper)
