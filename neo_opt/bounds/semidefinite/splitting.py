"""Douglas–Rachford splitting for the relaxation at one node (Lions and Mercier, 1979).

One copy X of the matrix is positive semidefinite with trace k. The other, Z, meets the linear
constraints. With the penalty ρ, a step is

    X = the projection of 2Z − T − G/ρ on the spectraplex,
    T = T + γ(X − Z),      Z = the projection of T on the linear constraints.

The last is Z = max(H, 0), where H is T plus the constraints' matrices times their multipliers over
ρ. As T moves little, one pass of coordinate ascent a step keeps those multipliers up with it. They
give a bound after any step, with N = ρ max(−H, 0).

`neo_solvers.Splitting` is the same method for any prox. This one stores no Z, and gathers the
entries that the cuts touch, which makes a step with cuts about 1.5 times as fast.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo_opt import _cost
from neo_opt._compiled import vectorised
from neo_opt._types import Floats, Ints
from neo_opt.bounds.counts import Counts
from neo_opt.bounds.prove import best_deflation
from neo_opt.bounds.semidefinite.distinct import DistinctRows
from neo_opt.bounds.semidefinite.inequalities import (
    CAUTION,
    Inequalities,
    LoadRows,
    Parts,
    pair_rows,
)
from neo_opt.bounds.semidefinite.program import Program, packed
from neo_opt.bounds.semidefinite.separation import NO_CUTS, NO_FORMS, Broken, merged
from neo_opt.checker import Cuts, Dual, Eigenvalue, Forms, Node, Pairs, Row
from neo_solvers.eigen import Eigenpairs, Product, symmetric_product
from neo_solvers.spectraplex import Projection

_RELAXATION = 1.7
_SINGLE_FROM = 250  # points, at which single precision begins to pay
# The error in the multipliers that is aimed for, over that in X. On a graph, the rows of light
# nodes are slow to become feasible.
_BALANCE, _GRAPH_BALANCE = 0.5, 3.0


class Estimate(NamedTuple):
    """What the multipliers are thought to prove, and the objective at X, in the problem's units.

    The Lagrangian lies above the bound by the error in the multipliers. It differs from the
    objective by the error in X, which is not quite feasible.
    """

    bound: float
    lagrangian: float
    objective: float

    @property
    def error(self) -> float:
        return abs(self.lagrangian - self.bound) + abs(self.lagrangian - self.objective)


class Splitting:
    """The state of the method. Multipliers are held in the program's unit, and over ρ.

    Attributes
    ----------
    factor : array of shape (n, rank)
        X is factor factorᵀ.
    counts
        The set F, with any prices in the unit of the multipliers.
    residual : float
        ‖X − Z‖ in the last step.
    cut_distance : float
        About the distance of X from the cuts that were added last.
    """

    def __init__(
        self, program: Program, node: Node, start: Dual, seed: int | np.random.Generator = 0
    ) -> None:
        self.program, self.node = program, node
        self._face, self.rng = node.face, np.random.default_rng(seed)
        self._back = None if self._face is None else self._face.T
        self.v, self.k, gain = node.instance.v, node.instance.k, start.gains[0]
        n, V, rho = (
            len(self.v),
            start.warm_start["factor"].astype(float),
            start.warm_start["penalty"],
        )
        self.factor, self.residual, self.penalty = V, np.inf, rho / program.unit
        self.counts, is_group = Counts(node, self._scale), bool(node.instance.prices)
        self._project = Projection(self._on_face(V), self.k, self.rng, at_most=is_group)
        self._gamma, self._sweeps, self._least_residual = _RELAXATION, 1, np.inf
        self._primal_error = self._spread = self.cut_distance = 0.0

        is_single = n >= _SINGLE_FROM and self.v.min() > 1e-6
        self._G = program.single_costs if is_single else program.costs()
        self._mu, self._f = start.mu / rho, V @ (self.v @ V) / self.v
        N = gain.full_N(n) / rho
        m = self._mu / (2 * self.v)
        B = np.where(N > 0, -N, V @ V.T) - np.column_stack([m, self.v]) @ np.vstack([self.v, m])
        self._B, self._room = B.astype(self._G.dtype), np.empty_like(self._G)

        cuts = next((x for x in gain.rows if isinstance(x, Cuts)), NO_CUTS)
        forms = next((x for x in gain.rows if isinstance(x, Forms)), NO_FORMS)
        old = next((x for x in gain.rows if isinstance(x, Pairs)), Pairs(np.empty(0), []))
        pairs, known = (
            pair_rows(node),
            dict(zip(map(tuple, old.pairs.tolist()), old.y, strict=True)),
        )
        y = np.array([known.get(tuple(row), 0.0) for row in pairs.tolist()])
        order = self.rng.permutation(len(cuts.y))  # as in `merged`
        self._set_rows(Cuts(cuts.points[order], cuts.y[order]), forms, Pairs(pairs, y), rho)
        self._dense: list[LoadRows | DistinctRows] = [
            *LoadRows.of(node, gain.rows, rho),
            *DistinctRows.of(node, gain.rows, rho),
        ]

    @property
    def mu(self) -> Floats:
        """In the problem's units."""
        return self._scale * self._mu

    @property
    def vectors(self) -> Floats:
        """About the top eigenvectors of S on the node's face."""
        return self._project.vectors

    @property
    def cuts(self) -> int:
        """How many it holds."""
        return int(self._rows.starts[-1])

    @property
    def step_work(self) -> float:
        work = _cost.splitting_work(len(self.v), self.vectors.shape[1], len(self._y))
        return work * (1 + 0.3 * (self._B.dtype == float) + 0.3 * len(self._dense))

    def step(self) -> None:
        self.factor = self._off_face(self._project(self._dual_product(primal=1)))
        V = self.factor.astype(self._B.dtype)
        X = np.matmul(V, V.T.copy(), out=self._room)  # without the copy, a slower routine runs
        counts, support = np.empty((2, len(V)))
        square = _advance(*self._H, X, X.dtype.type(self._gamma), counts, support)
        self.residual = float(np.sqrt(square))
        if len(self._y):
            self._update_rows_and_mu(counts, support)
        else:
            self._update_mu(counts, support)
        for rows in self._dense:
            rows.update(self._H)

    def recompute_vectors(self) -> None:
        self._project.recompute(self._dual_product(primal=1))

    def record(self) -> dict[str, float]:
        figures = {"residual": self.residual, "rank": self.factor.shape[1], "penalty": self.penalty}
        return figures | {"cuts": self.cuts} if self.cuts else figures

    def infeasibility_cost(self) -> float:
        """About how much X gains by its distance from Z, and from the cuts that it breaks."""
        # It is priced by the size of the multipliers, within limits set by the spectrum of S.
        size = 1 + np.linalg.norm(self._combined(0, 1, 0, 0)) + np.linalg.norm(self._y)
        price = self._scale * np.clip(size, self._spread / 100, self._spread / 4)
        return float((price + 1e-300) * (self.residual + self.cut_distance))

    def estimate(self, *, deflate: bool = True) -> Estimate:
        """It costs about three steps."""
        product, V, mu = self._dual_product(primal=0), self.factor, self._mu
        values, vectors = self._project.top_pairs(product, depth=3)
        vectors = self._off_face(vectors[:, : self.k + 2])
        pairs = Eigenpairs(self._scale * values[: self.k + 2 if deflate else 1], vectors)
        constant = self._y @ self._rows.b + sum(x.constant for x in self._dense)
        on_face = self._on_face(V)
        bound = best_deflation(pairs, self.mu, self.node)[0] / self._scale + constant
        lagrangian = self.node.least_cost(self.mu) / self._scale + constant
        lagrangian -= np.vdot(on_face, product(on_face))
        excess = V @ (self.v @ V) / self.v - self._f
        objective = np.vdot(V, symmetric_product(self._G, V)) / self.penalty - mu @ excess
        objective -= self.counts.reward(self._f)
        self._spread = values[0] - values[-1]
        return Estimate(*(float(self._scale * x) for x in (bound, lagrangian, objective)))

    def adapt(self, estimate: Estimate, accuracy: float) -> None:
        """Balance the two errors by the penalty, guard the steps, and choose their precision.

        A higher penalty makes X feasible sooner and the multipliers later. `accuracy` is the
        error in the bound that would not matter.
        """
        # The error in X is a sum that can cancel by chance, so it is smoothed and has a floor.
        balance = _BALANCE if self.program.instance.is_scatter else _GRAPH_BALANCE
        primal = balance * abs(estimate.lagrangian - estimate.objective)
        primal += self._scale * self.residual / 20
        primal = self._primal_error = max(primal, 0.3 * self._primal_error)
        dual, noise = abs(estimate.lagrangian - estimate.bound), 1e-13 * self.program.unit
        change = float(np.clip(((primal + noise / 2) / (dual + noise)) ** 0.25, 1 / 3, 2))
        if abs(np.log(change)) > 0.15 and 1e-14 < change * self.penalty < 1e6:
            self._rescale(change)
        # With inexact projections the steps can diverge. Plain steps with more sweeps do not.
        if self.residual > max(100 * self._least_residual, 0.05):
            self._gamma, self._sweeps, self._least_residual = 1.0, 2 * self._sweeps, np.inf
        self._least_residual = min(self._least_residual, self.residual)
        is_too_coarse = self._rounding(np.float32) > max(accuracy, estimate.error) / 5
        if is_too_coarse and self._B.dtype != float:
            self._G, self._B = self.program.costs(), self._B.astype(float)
            self._room = np.empty_like(self._B)

    def add_cuts(self, found: Sequence[Broken]) -> None:
        """Swap the slack cuts for these."""
        cuts, forms, pairs = self._with_multipliers(self._y / self._rows.lengths)
        self._set_rows(*merged(cuts, forms, [x.rows for x in found], len(self.v), self.rng), pairs)
        self.cut_distance = math.hypot(*(np.linalg.norm(x.distances) for x in found))

    def draft(self, accuracy: float) -> Dual:
        """The multipliers, unchecked, with as few digits as keep the bound to this accuracy."""
        scale, N = self._scale, packed(self._combined(0, 1, 0, 0))
        # Errors of up to half a step, with random signs, move the top eigenvalues by a few steps.
        step = N_step = accuracy / scale / (3 * self.k)
        y, units = scale * self._y / self._rows.lengths, scale * step / self._rows.lengths
        if N.max() < 2**30 * step:
            N, units = np.rint(N / step), np.exp2(np.floor(np.log2(units)))
            N, y = N.astype(np.min_scalar_type(-2 - int(N.max()))), units * np.rint(y / units)
        else:
            N_step = 1.0
        cuts, forms, pairs = self._with_multipliers(y)
        # In order, and by column, the cuts take under half the room in a file.
        kept = np.flatnonzero(cuts.y)[np.lexsort(cuts.points[cuts.y > 0].T[::-1])]
        cuts = Cuts(np.asfortranarray(cuts.points[kept], np.int16), cuts.y[kept])
        forms = Forms(*(x[forms.y > 0] for x in (forms.points, forms.Q, forms.y)))
        rows: list[Row] = [x for x in (cuts, forms, pairs) if len(x.y)]
        rows += [x for dense in self._dense for x in dense.rows(scale, step)]
        gain = Eigenvalue(N, float(scale * N_step), rows=tuple(rows), cap=self.program.cap)
        return Dual(self.mu, (gain,), {"factor": self.factor.astype(np.float32), "penalty": scale})

    def _rounding(self, precision: type) -> float:
        """About what a bound loses if a matrix like G is rounded, with errors of random sign."""
        return self.k * float(np.finfo(precision).eps) * self.program.unit / np.sqrt(len(self.v))

    @property
    def _scale(self) -> float:
        """ρ in the problem's units."""
        return self.penalty * self.program.unit

    @property
    def _H(self) -> Parts:
        precision = self._B.dtype
        return self._B, (self._mu / (2 * self.v)).astype(precision), self.v.astype(precision)

    def _on_face(self, block: Floats) -> Floats:
        return block if self._face is None else self._face @ block

    def _off_face(self, block: Floats) -> Floats:
        return block if self._back is None else self._back @ block

    def _combined(self, *factors: float) -> np.ndarray:
        _combine(*self._H, self._G, np.array(factors, self._B.dtype), self._room)
        return self._room

    def _dual_product(self, primal: int) -> Product:
        """S/ρ on the node's face, plus Z if `primal` is 1, which is what a step projects."""
        A = self._combined(primal, 1, 1, -1 / self.penalty)
        _scatter(A, self._rows.i, self._rows.j, self._lift)
        for rows in self._dense:
            rows.add_to(A)
        return lambda block: self._on_face(symmetric_product(A, self._off_face(block)))

    def _update_mu(self, counts: Floats, support: Floats) -> Floats:
        """Take a Newton step, with a diagonal above the Hessian, and return the change."""
        slopes = (support + CAUTION * (1 - support)) / self.v**2  # how far f moves per unit of μ
        self._f = self.counts.nearest(counts - slopes * self._mu, slopes)
        change = (self._f - counts) / slopes
        self._mu = self._mu + change
        return change

    def _update_rows_and_mu(self, counts: Floats, support: Floats) -> None:
        """One pass over the sparse rows, μ, and the sparse rows again."""
        rows = self._rows
        z = np.empty(len(rows.i))
        _gather(*self._H, rows.i, rows.j, z)
        z *= rows.scale
        before = z.copy()
        rows.sweep(z, self._y, self._sweeps)
        counts += rows.counts @ (np.maximum(z, 0) - np.maximum(before, 0))
        shift = rows.counts_transposed @ self._update_mu(counts, support)
        z += shift
        rows.sweep(z, self._y, self._sweeps)
        moved = (z - shift - before) / rows.scale
        self._lift += moved
        _scatter(self._B, rows.i, rows.j, moved)

    def _set_rows(self, cuts: Cuts, forms: Forms, pairs: Pairs, unit: float = 1.0) -> None:
        self._rows = rows = Inequalities(self.node, cuts, forms, pairs)
        self._y = np.r_[cuts.y, forms.y, pairs.y] / unit * rows.lengths
        self._lift = rows.A.T @ self._y / rows.scale  # the entries of Σ yₜAₜ

    def _with_multipliers(self, y: Floats) -> tuple[Cuts, Forms, Pairs]:
        rows = self._rows
        a, b, c = np.split(y, rows.starts[1:])
        return replace(rows.cuts, y=a), replace(rows.forms, y=b), replace(rows.pairs, y=c)

    def _rescale(self, change: float) -> None:
        """Multiply ρ by this, and keep Z and the multipliers as they are."""
        self._B, self._room = self._combined(1, -1 / change, -1 / change, 0), self._B
        self.penalty *= change
        self.counts = Counts(self.node, self._scale)
        self._mu, self._y, self._lift = (x / change for x in (self._mu, self._y, self._lift))
        for rows in self._dense:
            rows.y = rows.y / change


# The passes over the n × n matrices, in single or double precision. Each takes H by its `Parts`.


@vectorised
def _combine(B: Floats, m: Floats, v: Floats, G: Floats, factors: Floats, out: Floats) -> None:
    """a max(H, 0) + b max(−H, 0) + c (mvᵀ + vmᵀ) + d G, for the factors (a, b, c, d)."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for i in range(len(v)):
        mi, vi = m[i], v[i]
        for j in range(len(v)):
            product = mi * v[j] + vi * m[j]
            h = B[i, j] + product
            out[i, j] = (a if h > 0 else -b) * h + c * product + d * G[i, j]


@vectorised
def _advance(
    B: Floats, m: Floats, v: Floats, X: Floats, gamma: float, counts: Floats, support: Floats
) -> float:
    """Add γ(X − Z) to B, for Z = max(H, 0), and return ‖X − Z‖².

    For the new Z it writes Zv/v, and the weight of each row's positive entries.
    """
    zero, total = gamma - gamma, 0.0  # a zero in the precision of the matrices
    for i in range(len(v)):
        mi, vi, square, row, weight = m[i], v[i], zero, zero, zero
        for j in range(len(v)):
            product = mi * v[j] + vi * m[j]
            residual = X[i, j] - max(B[i, j] + product, zero)
            square += residual * residual
            B[i, j] += gamma * residual
            h = B[i, j] + product
            row += max(h, zero) * v[j]
            weight += v[j] * v[j] if h > zero else zero
        counts[i], support[i] = row / vi, weight
        total += square
    return total


@vectorised
def _gather(B: Floats, m: Floats, v: Floats, i: Ints, j: Ints, out: Floats) -> None:
    """The entries (i, j) of H."""
    for e in range(len(out)):
        out[e] = B[i[e], j[e]] + m[i[e]] * v[j[e]] + v[i[e]] * m[j[e]]


@vectorised
def _scatter(A: Floats, i: Ints, j: Ints, values: Floats) -> None:
    """Add the values to the entries (i, j) and (j, i) of a symmetric matrix."""
    for e in range(len(values)):
        A[i[e], j[e]] = A[j[e], i[e]] = A[i[e], j[e]] + values[e]
