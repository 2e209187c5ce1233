"""The low-rank program, with the variables f, g, s and r eliminated.

    minimise    dᵀf − ⟨V, CV⟩   over V ≥ 0 with ‖V‖² = k,   where f = V Vᵀ v / v,
    subject to  f ∈ F = { low ≤ f ≤ high,  Σf = total,  Σ min(f, 1) ≥ covered },

and to the problem's links and sizes. This is program (4.3) of Whang (2015): the SDP in the
factored form of Burer and Monteiro (2003).

The solver's variable is any x ≥ 0, which stands for V = √k x / ‖x‖, so its domain is a box.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from neo_opt._types import Floats
from neo_opt.model.problem import Problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.lowrank.additions import AddedFunctions, penalty_weight
from neo_opt.relaxations.lowrank.operator import JaxOperator
from neo_opt.relaxations.request import Additions
from neo_opt.relaxations.statement import LinksAndSizes, relaxed_budgets
from neo_solvers import Constraint, Program
from neo_solvers.multipliers.boxes import shift_and_clip
from neo_solvers.multipliers.tracing import pure

_GAUGE = 0.1
_LINK_WEIGHT = 3


@pure
@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LowRank(Program):
    """The program, with its objective divided by k times the `unit` of the scaled problem.

    Attributes
    ----------
    roots
        √w.
    weight
        The penalty on each fᵢ. Being proportional to wᵢ, it gives hubs and leaves one curvature.
    weights
        By name, the penalties on the links, the sizes and the user's own constraints.
    """

    C: JaxOperator
    d: Array
    roots: Array
    weight: Array
    low: Array
    high: Array
    k: Array
    total: Array
    covered: Array
    unit: Array
    links_and_sizes: LinksAndSizes
    weights: dict[str, Array]
    added: AddedFunctions | None = None

    @classmethod
    def of(cls, scaled: Scaled) -> LowRank:
        problem, further = scaled.problem, LinksAndSizes.of(scaled)
        total, covered = relaxed_budgets(problem)
        weight = scaled.v**2 * (problem.n / (problem.k * total))
        box = np.array([problem.constraints.low, problem.constraints.high], dtype=float)
        if (box == box[:, :1]).all():  # scalar bounds save up to 4% of the time
            box = box[:, 0]
        numbers = np.array([problem.k, total, covered, scaled.unit])
        fields: list = [scaled.d, np.sqrt(problem.weights), weight, *box, *numbers]
        fields += [further, _weights(further, weight, problem.k)]
        return cls(JaxOperator.of(scaled.C), *fields)

    def with_additions(self, additions: Additions, problem: Problem, rank: int) -> LowRank:
        """The program with the user's terms and constraints, weighed at a random point."""
        if not additions:
            return self
        added = AddedFunctions.of(additions, problem, rank)
        x = np.random.default_rng(0).random((problem.n, rank)) * np.sqrt(problem.weights)[:, None]
        x /= np.linalg.norm(x)
        program = replace(self, added=added)
        direction = np.random.default_rng(0).normal(size=x.shape)
        names = added.names("equality", "inequality")
        weights = {name: program._added_weight(name, x, direction) for name in names}
        return replace(program, weights=self.weights | weights)

    @partial(jax.jit, static_argnames="name")
    def _added_weight(self, name: str, x: Array, direction: Array) -> Array:
        return penalty_weight(partial(self.added_value, name), x, direction)

    def objective(self, x: Array) -> Array:
        value = jnp.sum(self.d * self.counts(x)) - self.scaling(x) * self.C.quadratic(x)
        for name in self.added.names("term") if self.added else ():
            value += self.added_value(name, x) / self.unit
        return value / self.k

    def constraints(self, x: Array) -> dict[str, Constraint]:
        return {"counts": Constraint(self.counts(x), self.nearest, self.weight), **self.further(x)}

    def bounds(self) -> tuple[float, float]:
        return 0.0, jnp.inf

    def gauge(self, x: Array) -> Array:
        """Keeps ‖x‖ near 1. Steps lengthen x, and a long x has a misleadingly small gradient."""
        return _GAUGE * (jnp.sum(x * x) - 1) ** 2

    def scaling(self, x: Array) -> Array:
        """‖V‖² / ‖x‖²."""
        return self.k / jnp.sum(x * x)

    def counts(self, x: Array) -> Array:
        """f."""
        return self.scaling(x) * (x @ (self.roots @ x)) / self.roots

    def added_value(self, name: str, x: Array) -> Array:
        """One of the user's functions of Y and f."""
        assert self.added is not None
        return self.added(name, jnp.sqrt(self.scaling(x)) * self.roots[:, None] * x, self.counts(x))

    def further(self, x: Array) -> dict[str, Constraint]:
        """The links, the sizes and the user's own constraints."""
        values, constraints = self.links_and_sizes.values(jnp.sqrt(self.scaling(x)) * x), {}
        for name, weight in self.weights.items():
            value = values[name] if name in values else self.added_value(name, x)
            is_equality = name.startswith(("equality", "must_link"))
            kind = Constraint.zero if is_equality else Constraint.nonpositive
            constraints[name] = kind(value, weight)
        return constraints

    def nearest(self, z: Array) -> Array:
        """The projection on F.

        One shift meets the total. If too few points are then covered, the parts of f below and
        above 1 each get a shift of their own.
        """
        low, high = jnp.maximum(self.low, self.covered >= z.size), self.high
        f = shift_and_clip(z, self.weight, low, high, self.total)

        def in_two_parts() -> Array:
            low1, high1, rest = jnp.minimum(low, 1), jnp.minimum(high, 1), self.total - self.covered
            below = shift_and_clip(z, self.weight, low1, high1, self.covered)
            above = shift_and_clip(z - 1, self.weight, low - low1, high - high1, rest)
            return below + above

        return lax.cond(jnp.sum(jnp.minimum(f, 1)) < self.covered, in_two_parts, lambda: f)

    def pack(self, x: Floats, f: Floats, multiplier: Floats | None) -> tuple[Floats, dict]:
        """The solver's start and multipliers, from x, its counts and their multiplier."""
        return x, {} if multiplier is None else {"counts": multiplier}

    def unpack(self, x: Floats, residual: Floats) -> tuple[Floats, Floats, Floats]:
        """V, f and g, from the solver's variable and the residual of its counts."""
        V, v = x * (np.sqrt(self.k) / np.linalg.norm(x)), np.asarray(self.roots)
        f = np.clip(V @ (v @ V) / v - residual, self.low, self.high)
        return V, f, np.minimum(f, 1)


def _weights(further: LinksAndSizes, weight: Floats, k: int) -> dict[str, Floats]:
    """A size moves with all k columns of a row, as its count does, and a link with one of them.

    The links of one point share its weight.
    """
    weights = dict.fromkeys(further.limits, weight)
    for name in ("must_link", "cannot_link"):
        if (pairs := getattr(further, name)) is not None:
            degrees = np.bincount(pairs.ravel())[pairs]
            shared = _LINK_WEIGHT * k / (degrees / weight[pairs]).sum(axis=0)
            weights[name] = shared[:, None] if name == "must_link" else shared
    return weights
