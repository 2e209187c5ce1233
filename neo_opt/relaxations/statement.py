"""The relaxation, stated once: as rows for CVXPY and SDPA, and on a factor for low-rank methods.

It is program (4.2) of Whang (2015), whose variable is Z = W^(1/2) X W^(1/2):

    minimise    dᵀf − ⟨C, X⟩
    subject to  X ⪰ 0,   X ≥ 0,   trace X = k,   f = Xv / v,
                Σf = total,   Σg ≥ covered,   0 ≤ g ≤ 1,   g ≤ f,

and to the problem's constraints. Over the indicators u of the clusters, M = Σ uuᵀ / vol(u) is
W⁻¹ZW⁻¹, and they read

    memberships   lowᵢ ≤ fᵢ ≤ highᵢ
    must_link     rows i and j of M are equal
    cannot_link   Mᵢⱼ = 0
    aᵀu ≤ b       (Ma)ᵢ ≤ b Mᵢᵢ, for each limit on a load, on a share, or with a = ±1 on the size.

The two limits on the likeness of clusters have no such form, and are left to the rounding.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from neo_opt._types import Floats, Ints
from neo_opt.model.problem import Problem
from neo_opt.model.scaled import Scaled

LinearRows = tuple[sparse.csr_array, str, Any]
"""(A, "=" or "≤", b), where A acts on x = (the rows of X, f, g). Duals have the shape of b."""


def relaxed_budgets(problem: Problem, integer: bool = False) -> tuple[float, float]:
    """The memberships and the covered points: (1 + α)n and (1 − β)n as published, or rounded.

    A problem with constraints gets the rounded ones, which may be all that its constraints allow.
    """
    budgets = problem.budgets
    if integer or problem.constraints.stated(budgets):
        return float(budgets.total), float(budgets.covered)
    # Σf ≥ trace X = k, which the integer budget may reach only by rounding up.
    total = float(max((1 + problem.alpha) * problem.n, problem.k))
    return total, min((1 - problem.beta) * problem.n, total)


class LinksAndSizes(NamedTuple):
    """The constraints on M. Links that the problem lacks are None.

    They act on a factor U of M, in NumPy or in JAX. M is measured in units of 1 / (the mean volume
    of a cluster), so that an entry of U is about 0 or 1, and a violation counts memberships.

    Attributes
    ----------
    scale : array of shape (n, 1)
        U = scale × V.
    must_link, cannot_link : arrays of shape (2, m)
    limits : dict
        By name, each aᵀu ≤ b as (a, b), where a is a column or one number for all points.
        Their size is about 1, whatever the user's units.
    """

    scale: Floats
    mean_size: float
    must_link: Ints | None
    cannot_link: Ints | None
    limits: dict[str, tuple[Any, float]]

    @classmethod
    def of(cls, scaled: Scaled) -> LinksAndSizes:
        given, budgets = scaled.problem.constraints, scaled.problem.budgets
        size, limits = budgets.total / budgets.k, _limits(scaled.problem)
        must, cannot = (pairs.T if len(pairs) else None for pairs in (given.together, given.apart))
        return cls(np.sqrt(size / budgets.n) / scaled.v[:, None], size, must, cannot, limits)

    def excesses(self, diagonal: Any, product: Callable[[Any], Any]) -> dict[str, Any]:
        """What the `limits` keep at or below 0, from the Mᵢᵢ and the function a ↦ Ma."""
        return {
            name: (product(a) - b * diagonal) / self.mean_size
            for name, (a, b) in self.limits.items()
        }

    def values(self, V: Any) -> dict[str, Any]:
        """By name, what must be at most 0; "must_link" must be exactly 0."""
        U = self.scale * V
        sums = U @ U.sum(axis=0)  # one product for all limits whose a is a number
        values = self.excesses(
            (U * U).sum(axis=1), lambda a: U @ (a * U).sum(axis=0) if np.ndim(a) else a * sums
        )
        if self.must_link is not None:
            values["must_link"] = U[self.must_link[0]] - U[self.must_link[1]]
        if self.cannot_link is not None:
            values["cannot_link"] = (U[self.cannot_link[0]] * U[self.cannot_link[1]]).sum(axis=1)
        return values

    def gradient(self, V: Floats, multipliers: dict[str, Floats]) -> Floats:
        """The gradient in V of the `values` times their multipliers, for NumPy."""
        U, gradient = self.scale * V, np.zeros_like(V)
        for name, y in multipliers.items():
            if name in self.limits:
                a, b = self.limits[name]
                of_product = np.outer(y, (a * U).sum(axis=0)) + a * (y @ U)
                gradient += (of_product - b * (2 * y[:, None] * U)) / self.mean_size
            else:
                i, j = getattr(self, name)
                np.add.at(gradient, i, y if name == "must_link" else y[:, None] * U[j])
                np.add.at(gradient, j, -y if name == "must_link" else y[:, None] * U[i])
        return self.scale * gradient


def _limits(problem: Problem) -> dict[str, tuple[Any, float]]:
    """Each aᵀu ≤ b, under a name such as "max_size", "min_load 0" or "max_share 1"."""
    given, n = problem.constraints, problem.n
    sizes = {"min_size": (-1.0, -float(given.min_size)), "max_size": (1.0, float(given.max_size))}
    limits: dict = {name: sizes[name] for name in given.stated(problem.budgets) if name in sizes}
    names = [
        f"{end}_{kind} {i}"
        for kind, stated in (("load", given.loads), ("share", given.shares))
        for i, (_, low, high) in enumerate(stated)
        for end, limit in (("min", low), ("max", high))
        if np.isfinite(limit)
    ]
    for name, (_, a, b) in zip(names, given.linear_rows(), strict=True):
        unit = max(linalg.norm(a) / np.sqrt(n), abs(b) / n) or 1.0  # for a size it would be 1
        limits[name] = a[:, None] / unit, float(b / unit)
    return limits


def costs(scaled: Scaled, unit: float) -> Floats:
    """The c for which cᵀx is the objective divided by `unit`."""
    d = scaled.problem.d
    return np.r_[-scaled.unit / unit * scaled.C.dense.ravel(), d / unit, np.zeros_like(d)]


def linear_rows(scaled: Scaled, integer_budgets: bool, minimal: bool) -> dict[str, LinearRows]:
    """The linear constraints by name. If `minimal`, they take f ≥ 0 and g ≥ 0 for granted.

    Links are then stated by independent equalities, which interior-point solvers need, but which
    first-order solvers approach only very slowly.
    """
    problem, given, further = scaled.problem, scaled.problem.constraints, LinksAndSizes.of(scaled)
    n, v, scale = problem.n, scaled.v, further.scale.ravel()
    total, covered = relaxed_budgets(problem, integer_budgets)
    points, ones, zeros = np.arange(n), sparse.csr_array(np.ones((1, n))), np.zeros(n)

    def entries(columns: Ints, factors: Floats | float = 1.0) -> sparse.csr_array:
        m, values = columns.size, np.full(columns.shape, factors).ravel()
        return sparse.csr_array((values, columns.ravel(), np.arange(m + 1)), (m, n * n + 2 * n))

    def M(i: Ints, j: Ints) -> sparse.csr_array:
        return entries(i * n + j, scale[i] * scale[j])

    def products(left: Floats, right: Floats) -> sparse.csr_array:
        """The vector left ∘ (X right)."""
        sums = sparse.kron(sparse.diags_array(left), sparse.coo_array(right[None]))
        return sparse.hstack([sums, sparse.coo_array((n, 2 * n))], format="csr")

    f, g = entries(n * n + points), entries(n * n + n + points)
    upper, apart = np.flatnonzero(np.triu(np.ones((n, n), bool), 1)), given.apart @ np.array([n, 1])
    if minimal:
        upper, raised = np.setdiff1d(upper, apart, assume_unique=True), given.low > 0
        _, firsts, chains = np.unique(given.components(), return_index=True, return_inverse=True)
        i = np.setdiff1d(points, firsts)
        j = firsts[chains[i]]
        cannot_link: LinearRows = entries(apart), "=", np.zeros(len(apart))
        must_link = sparse.vstack([M(i, i) - M(i, j), M(j, j) - M(i, j)]), "=", np.zeros(2 * len(i))
    else:
        upper, raised = upper if n > 1 else points[None], np.full(n, given.low.any())
        i, j = given.together.T[:, :, None]
        cannot_link = M(*given.apart.T), "≤", np.zeros(len(apart))
        must_link = M(i, points) - M(j, points), "=", np.zeros((len(i), n))
    # The published program lets fᵢ pass k, which a negative cost of its own would exploit.
    capped = (given.high < problem.k) | (problem.kind == "quadratic")
    limits = further.excesses(M(points, points), lambda a: products(scale, np.ravel(a) * scale))
    rows: dict[str, LinearRows] = {
        "trace": (ones @ entries(points * (n + 1)), "=", problem.k),
        "counts": (f - products(1 / v, v), "=", zeros),
        "total": (ones @ f, "=", total),
        "covered": (-ones @ g, "≤", -covered),
        **({} if minimal else {"g ≥ 0": (-g, "≤", zeros)}),
        "g ≤ 1": (g, "≤", np.ones(n)),
        "g ≤ f": (g - f, "≤", zeros),
        "nonnegative": (-entries(upper), "≤", np.zeros(upper.shape)),
        "cannot_link": cannot_link,
        "must_link": must_link,
        "f ≥ low": (-f[raised], "≤", -given.low[raised]),
        "f ≤ high": (f[capped], "≤", given.high[capped]),
        **{name: (A, "≤", zeros) for name, A in limits.items()},
    }
    return {name: (A, sense, b) for name, (A, sense, b) in rows.items() if np.size(b)}


def implied_cannot_links(A: sparse.sparray, is_equality: bool) -> list[tuple[int, int]]:
    """The pairs for which ⟨A, Z⟩ = 0, or ≤ 0, forces Zᵢⱼ = 0, given that Z ≥ 0."""
    A = sparse.triu(A + A.T, format="coo")
    A.eliminate_zeros()
    has_one_sign = (A.data > 0).all() or (is_equality and (A.data < 0).all())
    if not has_one_sign or A.diagonal().any():
        return []
    return list(zip(A.row.tolist(), A.col.tolist(), strict=True))
