"""A check of gradients against finite differences."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from neo_solvers.multipliers.program import Variable

_DIRECTIONS = 3


def check_gradient(
    function: Callable[[Variable], Array],
    x: Variable,
    gradient: Callable[[Variable], Variable] | None = None,
    *,
    seed: int = 0,
) -> float:
    """The relative error of a gradient at x: below 1e-6 if it is right, far above if not.

    `gradient` defaults to autodiff, which is worth checking where a function has a kink, a custom
    derivative or a ``stop_gradient``. Slopes along random directions are compared with central
    differences, at the step length that suits each best.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> from neo_solvers import check_gradient
    >>> bool(check_gradient(lambda x: x @ x, np.ones(3)) < 1e-6)
    True
    """
    rng = np.random.default_rng(seed)
    with jax.enable_x64(True):
        x = jax.tree.map(lambda block: jnp.asarray(block, dtype=jnp.float64), x)
        flat, unravel = ravel_pytree(x)
        claimed = np.asarray(ravel_pytree((gradient or jax.grad(function))(x))[0])
        steps = (float(jnp.abs(flat).mean()) or 1.0) * np.logspace(-7, -3, 5)
        errors = []
        for direction in rng.normal(size=(_DIRECTIONS, flat.size)):
            ahead = np.array([function(unravel(flat + h * direction)) for h in steps])
            behind = np.array([function(unravel(flat - h * direction)) for h in steps])
            slopes = (ahead - behind) / (2 * steps)
            size = np.maximum(np.abs(slopes), np.linalg.norm(claimed)) + np.finfo(float).tiny
            errors.append(np.min(np.abs(slopes - claimed @ direction) / size))
    return float(np.max(errors))
