"""The relaxation of a problem or of a group, as all the nodes of a tree share it.

With v = √w scaled to length 1, and G the checker's cost matrix, it is

    minimise ⟨G, X⟩   over X ⪰ 0 with trace X = k,  X ≥ 0,  Xv = v∘f for some counts f in F,

and over the cuts and a node's restrictions. Without those it is (4.2) of Whang (2015), with integer
budgets and f ≤ k.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from neo_opt._types import Floats, Members
from neo_opt.bounds.checking import checking
from neo_opt.checker import TINY, Costs, Dual, Eigenvalue, Instance, doubles, number
from neo_opt.errors import CertificateError
from neo_solvers.eigen import Product, lanczos_range


@dataclass(frozen=True, eq=False)
class Program:
    """The costs of an instance under a `cap`, as the proofs count them."""

    instance: Instance
    cap: float | None

    @classmethod
    def capped(cls, instance: Instance, objective: float) -> Program:
        """With the `cost_cap` of this objective, if some costs lie far above it."""
        program, cap = cls(instance, math.inf), cost_cap(instance, objective)
        is_needed = instance.is_scatter and 0 < 100 * cap < -program.C.entries.min()
        return cls(instance, cap) if is_needed else program

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached n × n matrices."""
        return Program, (self.instance, self.cap)

    @property
    def C(self) -> Costs:
        with checking():
            return self.instance.costs(math.inf if self.cap is None else self.cap)

    @cached_property
    def unit(self) -> float:
        """The splitting divides costs by this, so that single precision can hold them."""
        return self.C.size or 1.0

    @cached_property
    def single_costs(self) -> np.ndarray:
        return self.costs().astype(np.float32)

    def costs(self) -> Floats:
        """G, divided by the unit."""
        return self.C.entries / -self.unit

    def can_resume(self, proof: Dual) -> bool:
        """Whether a checked proof has an N and a sound `warm_start`, which no checker reads."""
        with suppress(CertificateError), checking():
            doubles(proof.warm_start["factor"].astype(float), "factor", (self.instance.n, None))
            number(proof.warm_start["penalty"], "penalty", TINY)
            has_N = (isinstance(gain.N, np.ndarray) for gain in proof.gains)
            return all(has_N) and len(factors(proof)) == len(proof.gains)
        return False

    def start(self, members: Members, given: Dual | None = None, *, cuts: bool = True) -> Dual:
        """At a cover, with a penalty of about the size of S, and any `given` multipliers."""
        G, v, inside = self.costs(), self.instance.v, members.toarray()
        V = v[:, None] * inside
        V /= np.linalg.norm(V, axis=0).clip(v.min())
        if not self.instance.is_scatter:  # a graph's multipliers are small
            C = self.instance.costs()
            low, high = _spectrum(lambda x: C @ x / self.unit, len(v))
            # The spectrum of a ratio cut lies below 0.
            mu, N, penalty = C.d / self.unit, np.zeros_like(G), max(high / 2, (high - low) / 8)
        else:
            level = _spectrum(_multipliers_at(G, v, V, 0)[2].__matmul__, len(v))[1]
            (mu, N, _), penalty = _multipliers_at(G, v, V, level), 2 * level
        warm_start = {"factor": V, "penalty": self.unit * max(abs(penalty), 1e-9)}
        if given is None or not isinstance((gain := given.gains[0]).N, np.ndarray):
            return Dual(self.unit * mu, (Eigenvalue(packed(N), self.unit),), warm_start)
        return Dual(given.mu, (gain if cuts else replace(gain, rows=()),), warm_start)


def factors(proof: Dual) -> list[Floats]:
    """Where the solver stood in each class of a proof."""
    ends = np.cumsum(proof.warm_start.get("ranks", [0]))[:-1]
    return np.hsplit(proof.warm_start["factor"].astype(float), ends)


def cost_cap(instance: Instance, objective: float) -> float:
    """An entry of G that only covers far above this objective would pay.

    A cluster with two points at a squared distance D costs at least D times half the lesser
    weight. Without a cap, far points would swamp the digits of the others.
    """
    roots = np.sqrt(instance.weights)
    return float(4 * objective * (roots.max() / roots.min()))


def _multipliers_at(G: Floats, v: Floats, V: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """μ, N and S that would show the cover with X = VVᵀ to be optimal, were λmax at this level.

    μ makes each cluster's x an eigenvector of its own block of S, and N clears the other blocks.
    """
    GV, inside = G @ V, V > 0
    each = v[:, None] * (2 * GV - (np.sum(V * GV, axis=0) - level) * V) / (v @ V).clip(v.min())
    counts = inside.sum(axis=1)
    mu = np.where(counts, np.sum(each * inside, axis=1) / counts.clip(1), each.min(axis=1))
    S = np.column_stack([mu / v, v]) @ np.vstack([v, mu / v]) / 2 - G
    N = np.maximum(-S, 0) * (V @ V.T == 0)
    return mu, N, S + N


def _spectrum(product: Product, n: int) -> tuple[float, float]:
    return lanczos_range(product, np.cos(np.arange(n) ** 2.0), 12)


def packed(A: np.ndarray) -> np.ndarray:
    """The rows of the lower triangle, one after another."""
    return A[np.tri(len(A), dtype=bool)]
