"""Boxes: their bounds by block, their free variables, and least squares over them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

_MOST_STEPS = 100


def by_block(bounds: tuple[Any, Any], x: Any) -> tuple[Any, Any]:
    """The lower and the upper bounds, each with an entry for every block of x."""
    return jax.tree.broadcast(bounds[0], x), jax.tree.broadcast(bounds[1], x)


def is_free(x: Array, gradient: Array, lower: ArrayLike, upper: ArrayLike) -> Array:
    """Where descent does not press a variable against its bound."""
    return ((x > lower) | (gradient < 0)) & ((x < upper) | (gradient > 0))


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
    rates, softness = 1 / weight, 1 / jnp.asarray(total_weight)
    accuracy = 1e-13 * (z.size + jnp.abs(total))

    def newton(bracket: _Bracket) -> _Bracket:
        low, high, shift, _, steps = bracket
        x = z + shift * rates
        surplus = jnp.sum(jnp.clip(x, lower, upper)) + softness * shift - total
        slope = jnp.sum(jnp.where((x > lower) & (x < upper), rates, 0)) + softness
        low, high = jnp.where(surplus < 0, shift, low), jnp.where(surplus > 0, shift, high)
        guess = shift - surplus / slope
        guess = jnp.where((low < guess) & (guess < high), guess, (low + high) / 2)
        searching = (jnp.abs(surplus) > accuracy) & (steps < _MOST_STEPS)
        return _Bracket(low, high, jnp.where(searching, guess, shift), searching, steps + 1)

    # Beyond this shift every entry is clipped, and the soft term has made up any shortfall.
    span = jnp.max(jnp.abs(lower) + jnp.abs(upper))
    limit = 2 * jnp.max((jnp.abs(z) + span) * weight)
    limit += jnp.where(softness > 0, (z.size * span + jnp.abs(total)) / softness, 0)
    unclipped = (total - jnp.sum(z)) / (jnp.sum(rates) + softness)
    start = _Bracket(-limit, limit, unclipped, jnp.array(True), jnp.array(0))
    shift = lax.while_loop(lambda bracket: bracket.searching, newton, start).shift
    return jnp.clip(z + shift * rates, lower, upper)
