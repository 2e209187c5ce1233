"""The checker of certificates. It needs NumPy and SciPy, and nothing else of neo-opt.

Copy this file anywhere, and run it on a saved result:

    python checker.py result.npz

Let w be the weights and v = √w. A cover has a vector f of membership counts and a matrix
X = Σ xxᵀ, with x = v∘u / ‖v∘u‖ for each cluster's indicator u. Its objective is dᵀf − ⟨C, X⟩, and

    X ⪰ 0,   trace X = k,   Xv = v∘f,   X ≥ 0,   X ⪯ diag(f),   ⟨Aₜ, X⟩ ≥ bₜ for each inequality t.

So for any μ, N ≥ 0, y ≥ 0 and Q, with m = μ/v, the objective is at least

    min over f of (d + μ − diag QQᵀ)ᵀf + bᵀy − k λmax(S),
    S = C + N + Σ yₜAₜ + (mvᵀ + vmᵀ)/2 − QQᵀ.

A certificate holds such multipliers for the whole problem, its root. It may also hold a tree that
splits the covers among leaves, or groups that split the points, each with multipliers of its own.
The manual's page "The proof format" specifies all this.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import sys
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

Array: TypeAlias = Any  # of NumPy, or a sparse one of SciPy
Fields: TypeAlias = Mapping[str, Any]

EPS = float(np.finfo(np.float64).eps)
TINY = 1e-315  # above anything that underflow can add to a sum

_LEAST_ROOT = 1e-150  # of a weight; the product of two such does not underflow
_CANCELLATION = 64  # the most by which a distance may magnify the error of inner products

# A decision is (AT_MOST or AT_LEAST, point, count), or (APART, WITHIN or PARTLY, point, point).
AT_MOST, AT_LEAST, APART, WITHIN, PARTLY = range(5)
# Inequalities on a pair: Mᵢⱼ ≤ 0, Mᵢⱼ ≥ Mᵢᵢ, Mᵢⱼ ≥ 1 and Mᵢᵢ − Mᵢⱼ ≥ 1, for M = X/vvᵀ and ‖v‖ = 1.
SHARES_NONE, SHARES_ALL, SHARES_ONE, LEAVES_ONE = range(4)


class Rejected(ValueError):
    """A certificate does not prove what it claims."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


class Proven(NamedTuple):
    """A bound, and a margin within it that lets pass a claim which another machine rounded."""

    bound: float
    spare: float = 0.0


# The problem


@dataclass(frozen=True, eq=False)
class Restrictions:
    """What the covers of a node meet: the problem's constraints, and the decisions above it."""

    low: Array
    high: Array
    min_size: int
    max_size: int
    together: frozenset[tuple[int, ...]] = frozenset()
    pairs: frozenset[tuple[int, ...]] = frozenset()

    def after(self, path: Array) -> Restrictions:
        low, high, pairs = self.low.copy(), self.high.copy(), set(self.pairs)
        for decision, i, j in path.tolist():
            if decision == AT_MOST:
                high[i] = min(high[i], j)
            elif decision == AT_LEAST:
                low[i] = max(low[i], j)
            elif decision == WITHIN:  # this child takes the covers in which i has no cluster
                pairs.add((SHARES_ALL, i, j))
            elif decision == APART:
                low[i] = max(low[i], 1)
                pairs.add((SHARES_NONE, i, j))
            else:
                low[i], low[j] = max(low[i], 2), max(low[j], 1)
                pairs |= {(SHARES_ONE, i, j), (LEAVES_ONE, i, j)}
        # If j lies in the cluster of i and in no other, the two have the same clusters.
        same = {(i, j) for kind, i, j in pairs if kind == SHARES_ALL and high[j] <= 1 <= low[i]}
        together = self.together | same
        return replace(self, low=low, high=high, together=together, pairs=frozenset(pairs))


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem in the user's own numbers: points, a kernel, or the adjacency of a graph.

    A group of its points has `prices` in place of the budgets `total` and `covered`.
    """

    kind: str
    data: Array
    weights: Array
    k: int
    total: int
    covered: int
    restrictions: Restrictions
    prices: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, kind: str, data: Array, weights: Array, budgets: Sequence[int], constraints: Fields
    ) -> Instance:
        """The weights of a graph are derived from its adjacency, whatever is passed."""
        n, k, total, covered = budgets
        if kind not in ("points", "kernel"):
            weights = data.sum(axis=1) if kind == "normalized_cut" else np.ones(n)
        low = np.maximum(constraints.get("low", np.zeros(n, int)), int(covered == n))
        high = np.minimum(constraints.get("high", np.full(n, k)), min(k, total - covered + 1))
        together = frozenset(map(tuple, np.asarray(constraints.get("together", ())).tolist()))
        apart = frozenset((SHARES_NONE, int(i), int(j)) for i, j in constraints.get("apart", ()))
        sizes = constraints.get("min_size", 1), constraints.get("max_size", n)
        restrictions = Restrictions(low, high, *sizes, together, apart)
        return cls(kind, data, weights, k, total, covered, restrictions)

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def is_graph(self) -> bool:
        return self.kind in ("normalized_cut", "ratio_association")

    @property
    def is_group(self) -> bool:
        return self.prices is not None

    def group(self, rows: Array, prices: tuple[float, float]) -> Instance:
        """These points alone. Their counts keep their bounds, and clusters their largest size."""
        whole = self.restrictions
        restrictions = Restrictions(whole.low[rows], whole.high[rows], 1, whole.max_size)
        data = self.data[rows] if self.kind == "points" else self.data[np.ix_(rows, rows)]
        return replace(
            self, data=data, weights=self.weights[rows], restrictions=restrictions, prices=prices
        )

    @property
    def floor(self) -> float:
        """No scatter and no cut is negative."""
        return {"points": 0.0, "normalized_cut": -float(self.k)}.get(self.kind, -math.inf)

    @cached_property
    def v(self) -> Array:
        """√w, scaled to length 1."""
        return np.sqrt(self.weights) / _norm(np.sqrt(self.weights))

    @cached_property
    def operator(self) -> Operator:
        """C and d, for data moved to their mean, which changes no objective."""
        w, v, data = self.weights, np.sqrt(self.weights), self.data
        if self.is_graph:
            return Operator(_scaled(data, 1 / v))
        shares = w / w.sum()
        if self.kind == "points":
            return Operator(sparse.diags_array(v) @ _centred(data, shares), is_factor=True)
        if sparse.issparse(data):
            return Operator(_scaled(data, v))
        K = data - data[w.argmax(), w.argmax()]
        means = K @ shares - shares @ K @ shares / 2
        K -= np.add.outer(means, means)
        return Operator(_scaled(K, v), error=8 * EPS * _norm(v * means) * _norm(v))

    def cost_matrix(self, cap: float = math.inf) -> Array:
        """A G for which ⟨G, X⟩ is at most the objective, but for a relative error in each entry.

        It comes from the distances between pairs, so a far point costs the others no digits. As
        X ≥ 0, any entry may be lowered: to allow for cancellation, and to the cap.
        """
        v = np.sqrt(self.weights)
        if self.is_graph:
            return np.minimum(-_dense(_scaled(self.data, 1 / v)), cap)
        G = (_point_distances if self.kind == "points" else _kernel_distances)(self.data)
        # The powers of 2 come last, lest the product of two weights underflow and lose digits.
        mantissas, powers = np.frexp(v)
        G *= np.outer(mantissas, mantissas / 2)
        np.ldexp(G, np.add.outer(powers, powers), out=G)
        return np.minimum(G, cap, out=G)

    def least_cost(self, costs: Array, node: Restrictions) -> float:
        """The minimum of costsᵀf over the counts that budgets and restrictions allow.

        In a group, it is that of costsᵀf − θ Σf − η Σ min(f, 1), for the prices θ and η.
        """
        if self.prices is not None:
            theta, eta = self.prices
            f = np.array([node.low, np.clip(1, node.low, node.high), node.high])
            error = 2 * (self.n + 4) * EPS
            theta, eta = theta + error * abs(theta), eta + error * eta
            return float(((costs - theta) * f - eta * (f > 0)).min(axis=0).sum())
        order = np.argsort(costs, kind="stable")
        f, high = node.low[order], node.high[order]
        f = f + _first(self.covered - np.count_nonzero(f), (f == 0) & (high > 0))
        f = f + _first(self.total - f.sum(), high - f)
        is_met = f.sum() == self.total and np.count_nonzero(f) >= self.covered
        is_empty = not is_met or (node.low > node.high).any()
        return math.inf if is_empty else float(np.sum(costs[order] * f))

    def objective(self, clusters: Iterable[Array]) -> float:
        return math.fsum(self._cluster_cost(rows) for rows in clusters)

    def _cluster_cost(self, rows: Array) -> float:
        w = self.weights[rows]
        if self.kind == "points":  # seen from its heaviest member, little cancels
            Y = _less_row(self.data[rows], _dense(self.data[[rows[w.argmax()]]])[0])
            return float(w @ (Y * Y).sum(axis=1) - w.sum() * np.sum((w / w.sum() @ Y) ** 2))
        block = self.data[np.ix_(rows, rows)]
        if self.is_graph:
            return float(-block.sum() / w.sum())
        if sparse.issparse(block):
            return float(w @ block.diagonal() - w @ block @ (w / w.sum()))
        return float(w @ (block.diagonal() - block) @ (w / w.sum()))


class Operator(NamedTuple):
    """C as a matrix or as a factor F of FFᵀ, and a bound on its error beyond the relative one."""

    entries: Array
    is_factor: bool = False
    error: float = 0.0

    @property
    def size(self) -> float:
        return _norm(self.entries) ** (2 if self.is_factor else 1)

    def diagonal(self) -> Array:
        F = self.entries
        return (F * F).sum(axis=1) if self.is_factor else F.diagonal()

    def dense(self) -> Array:
        F = self.entries
        return np.array(_dense(F @ F.T if self.is_factor else F), order="C")

    def __matmul__(self, block: Array) -> Array:
        return self.entries @ (self.entries.T @ block if self.is_factor else block)


def _point_distances(X: Array) -> Array:
    """Squared distances from inner products, or from differences where those would cancel."""
    Y = _centred(X, np.full(X.shape[0], 1 / X.shape[0]))
    squares = (Y * Y).sum(axis=1)
    D = _dense(Y @ Y.T)
    for i, row in enumerate(D):
        sums = squares[i] + squares[:i]
        row[:i], row[i] = sums - 2 * row[:i], 0
        if len(near := np.flatnonzero(~(_CANCELLATION * row[:i] >= sums))):
            differences = _less_row(X[near], _dense(X[[i]])[0])
            row[near] = (differences * differences).sum(axis=1)
        D[:i, i] = row[:i]
    return D


def _kernel_distances(K: Array) -> Array:
    half = K.diagonal() - _dense(K)
    half -= 4 * EPS * abs(half)
    return half + half.T


def _first(count: Any, room: Array) -> Array:
    """`count` units, dealt to the first places that have room."""
    return np.clip(count - (np.cumsum(room) - room), 0, room)


# One set of multipliers


class DualMatrix:
    """S, by its terms. Their norms sum to `size`, and rounding moves λmax by less than `error`."""

    def __init__(self, C: Operator, v: Array, mu: Array, Q: Array | None, N: Array | None) -> None:
        self.C, self.n, self.Q = C, len(v), np.empty((len(v), 0)) if Q is None else Q
        self.left, self.right = self.Q, -self.Q
        self.terms = [] if N is None else [N]
        self.size = C.size + _norm(self.Q) ** 2 + sum(map(_norm, self.terms))
        self.longest_sum = self.n + 8 + self.Q.shape[1] + C.is_factor * C.entries.shape[1]
        self.underflow = TINY * _norm(v)  # of mu / v, and of a kernel's entries as they are scaled
        self.add_product(mu / v, v)

    def add_product(self, a: Array, b: Array) -> None:
        """Add (abᵀ + baᵀ)/2. Neither is lost beside the other in a factorization."""
        a, b = a * _norm(b), b / _norm(b)
        self.left = np.column_stack([a, b, self.left])
        self.right = np.column_stack([b / 2, a / 2, self.right])
        self.size, self.longest_sum = self.size + _norm(a), self.longest_sum + 2

    def add_entries(self, v: Array, i: Array, j: Array, y: Array) -> None:
        """Add the A with ⟨A, X⟩ = Σ yₜ M[iₜ, jₜ], for M = X/vvᵀ."""
        if len(y):
            require(v.min() >= _LEAST_ROOT, "the weights are too far apart for inequalities")
            rows, columns, values = np.r_[i, j], np.r_[j, i], np.tile(y / (2 * v[i] * v[j]), 2)
            self.terms.append(sparse.coo_array((values, (rows, columns)), (self.n, self.n)))
            self.size += np.bincount(rows, abs(values)).max()
            self.longest_sum += np.bincount(rows).max()

    @property
    def roundoff(self) -> float:
        return 2 * self.longest_sum * EPS

    @property
    def error(self) -> float:
        return self.roundoff * self.size + self.C.error + self.underflow

    def __matmul__(self, block: Array) -> Array:
        product = self.C @ block + self.left @ (self.right.T @ block)
        return sum((term @ block for term in self.terms), product)

    def dense(self) -> Array:
        """S as a new n × n array."""
        S = self.C.dense().T
        S = linalg.blas.dgemm(1, self.right, self.left, 1, S, trans_b=True, overwrite_c=True).T
        for term in self.terms:
            if sparse.issparse(term):
                term = term.tocoo()
                np.add.at(S.reshape(-1), term.row.astype(np.int64) * self.n + term.col, term.data)
            else:
                S += term
        return S

    def compressed(self) -> Array:
        """S in an orthonormal basis that spans its columns: its other eigenvalues are 0."""
        plain = self.C.is_factor and not sparse.issparse(self.C.entries) and not self.terms
        require(plain, "the kind 'gram' needs dense points, and neither N nor cuts")
        basis = linalg.qr(np.hstack([self.C.entries, self.left]), mode="economic")[0]
        return basis.T @ (self @ basis)

    def bound(self, costs: Array, least: Callable[[Array], float], k: int, top: float) -> Proven:
        """The formula of this module without bᵀy, less all that rounding can have added."""
        squares = (self.Q**2).sum(axis=1)
        # No count exceeds k, and none is negative, so lower costs allow for each one's error.
        allowance = self.roundoff * (abs(costs) + squares)
        linear, lower = (least(costs - squares - share * allowance) for share in (1, 2))
        spare = linear - lower + self.roundoff * k * abs(top)
        bound = linear - k * (top + self.error + TINY) - spare
        require(np.isfinite(bound), "its numbers overflow")
        return Proven(float(bound), float(spare))


def cut_terms(cuts: Array, y: Array) -> tuple[Array, Array, Array]:
    """The terms (i, j, y) of Σ yₜ (Mᵢᵢ − Σₐ Mᵢₐ + Σₐ<ᵦ Mₐᵦ), for cuts (i, a, b, …) padded by −1."""
    terms = [(cuts[:, 0], cuts[:, 0], y)]
    for a, b in itertools.combinations(range(cuts.shape[1]), 2):
        used = (cuts[:, a] >= 0) & (cuts[:, b] >= 0)
        terms.append((cuts[used, a], cuts[used, b], y[used] if a else -y[used]))
    i, j, values = map(np.concatenate, zip(*terms, strict=True))
    return i, j, values


def ceiling_by_cholesky(S: Array, claim: float) -> float:
    """A number above λmax(S). It overwrites S.

    If Cholesky's method runs to its end on A = claim·I − S, then A is within (n + 1) ε trace A of
    a positive semidefinite matrix (Demmel, 1989).
    """
    S *= -1
    np.fill_diagonal(S, S.diagonal() + claim)
    allowance = 2 * (len(S) + 2) * EPS * S.trace()
    factor, failed = linalg.lapack.dpotrf(S.T, lower=True, overwrite_a=True, clean=False)
    positive = not failed and np.isfinite(factor.diagonal()).all()
    require(positive, f"its matrix has an eigenvalue above the claimed {claim!r}")
    return claim + allowance


def _ceiling_by_chebyshev(S: DualMatrix, low: float, high: float, degree: int, G: Array) -> float:
    """A number above λmax(S), but for a chance below 10⁻¹² in the draw of four vectors G.

    Let p be the Chebyshev polynomial of [low, high], and q the top eigenvector. Then
    ‖p(S)G‖ ≥ |p(λmax)| ‖qᵀG‖, and ‖qᵀG‖ < 1.6e-3 has that chance. So p(λmax) is capped, and p
    rises beyond `high`. A wrong interval only weakens the result.
    """
    require(low < high, "its spectrum is an empty interval")
    require(1 <= degree <= 100_000, "its degree must be from 1 to 100,000")
    centre, radius = (high + low) / 2, (high - low) / 2
    before, now, reached = G, (S @ G - centre * G) / radius, 1
    while reached < degree and abs(now).max() < 1e100:
        before, now = now, (S @ now - centre * now) * (2 / radius) - before
        reached += 1
    # Where the interval is right, the second term is the larger, whatever the draw.
    cap = np.maximum(_norm(now), 4 * np.sqrt(S.n) + 10) / 0.8e-3  # half is left to rounding
    return centre + radius * np.cosh(np.arccosh(cap) / reached) + 8 * EPS * (abs(centre) + radius)


def _require_multipliers(n: int, c: Fields, *more: Array) -> None:
    """The form of mu, Q and the cuts. These and the further arrays must hold finite doubles."""
    y, cuts, Q = c["cut_multipliers"], c["cuts"], np.empty((n, 0)) if c["Q"] is None else c["Q"]
    for x in (c["mu"], y, Q, *more):
        doubles = type(x) is np.ndarray and x.dtype == np.float64
        require(doubles and np.isfinite(x).all(), "multipliers must be arrays of finite doubles")
    shaped = c["mu"].shape == (n,) and Q.shape[:-1] == (n,)
    require(shaped, f"mu and Q must have the shapes ({n},) and ({n}, r)")
    listed = type(cuts) is np.ndarray and y.ndim == 1 and cuts.shape[:-1] == y.shape
    require(listed and 2 <= cuts.shape[1] <= 16, "each cut must be a row, and have one multiplier")
    in_range = cuts.dtype.kind == "i" and ((cuts >= -1) & (cuts < n)).all()
    named = in_range and (cuts[:, :2] >= 0).all()
    require(named, f"cuts must name points by integers from 0 to {n - 1}")
    require((y >= 0).all(), "a cut has a negative multiplier")


# The root


def root_matrix(instance: Instance, c: Fields) -> tuple[DualMatrix, Array]:
    """S and d + μ. The two do not depend on where the data are centred, though d and μ do."""
    n, v = instance.n, np.sqrt(instance.weights)
    N = sparse.csr_array((n, n)) if c["N"] is None else c["N"]
    _require_multipliers(n, c, _entries(N), np.array(c["spectrum"]))
    require(N.shape == (n, n), f"mu and N must have the shapes ({n},) and ({n}, {n})")
    require(np.shape(c["spectrum"]) == (2,), "its spectrum must be two numbers")
    require((_entries(N) >= 0).all(), "N has a negative multiplier")
    symmetric = (N != N.T).nnz == 0 if sparse.issparse(N) else linalg.issymmetric(N)
    require(symmetric, "N is not symmetric")
    C = instance.operator
    d = np.zeros(n) if instance.is_graph else C.diagonal()
    mu = c["mu"] + (c["fingerprint"][1] - d)
    S = DualMatrix(C, v, mu, c["Q"], c["N"])
    S.add_entries(v, *cut_terms(c["cuts"], c["cut_multipliers"] / _weight_scale(instance, c)))
    return S, d + mu - S.roundoff * abs(d)


def root_bound(instance: Instance, c: Fields) -> Proven:
    """What the multipliers of the root prove, with or without the constraints."""
    S, costs = root_matrix(instance, c)
    if c["kind"] == "trivial":
        top = S.size
    elif c["kind"] == "dense":
        top = ceiling_by_cholesky(S.dense(), c["spectrum"][1])
    elif c["kind"] == "gram":
        top = max(ceiling_by_cholesky(small := S.compressed(), c["spectrum"][1]), 0.0)
        top += S.error * (len(small) - 1)
    else:
        require(c["kind"] == "randomized", f"its kind {c['kind']!r} is unknown")
        low, high = c["spectrum"]
        top = _ceiling_by_chebyshev(S, low, high, c["degree"], _draw(S, c))
    n, k = instance.n, instance.k
    free = Restrictions(np.zeros(n, int), np.full(n, k), 1, n)
    proven = S.bound(costs, lambda x: instance.least_cost(x, free), k, top)
    return max(proven, Proven(instance.floor))


def _weight_scale(instance: Instance, c: Fields) -> float:
    """A normalized cut is the same at any scale, so the root may use a multiple of the degrees."""
    is_cut = instance.kind == "normalized_cut"
    return abs(c["fingerprint"][0]).max() / instance.weights.max() if is_cut else 1.0


def _draw(S: DualMatrix, c: Fields) -> Array:
    """Four normal vectors, seeded by a hash of the certificate so that it cannot be fit to them."""
    N = sparse.coo_array((S.n, S.n) if c["N"] is None else c["N"])
    parts = c["fingerprint"], c["mu"], S.Q, N.data, *N.coords
    parts += c["cuts"], c["cut_multipliers"], c["spectrum"]
    digest = hashlib.sha256(b"".join(np.asarray(x, "<f8").tobytes() for x in parts)).digest()
    return np.random.default_rng(int.from_bytes(digest)).standard_normal((S.n, 4))


def require_same_problem(instance: Instance, c: Fields) -> None:
    """Reject a certificate that was made for other data. No bound rests on this."""
    n, w, C = instance.n, instance.weights, instance.operator
    budgets, other = (n, instance.k, instance.total, instance.covered), "it is for another problem"
    same = tuple(c["budgets"]) == budgets
    require(same, f"{other}: n, k, memberships and covered are {c['budgets']}, not {budgets}")
    differ = f"{other}: the data or the weights differ"
    require(np.shape(c["fingerprint"]) == (3, n), differ)
    scale = _weight_scale(instance, c)
    weights, d, product = c["fingerprint"] * [[1 / scale], [1], [scale]]
    require((abs(weights - w) <= 1e-9 * w).all(), differ)
    # Its product of the kernel and a probe gives that of the distances, wherever the centre is.
    probe, v = np.cos(np.arange(n) ** 2.0), np.sqrt(w)
    shift, ours = (d - C.diagonal()) / w, C @ (probe / v) / v
    difference = v * (product - ours - (shift * probe.sum() + shift @ probe) / 2)
    size = (C.size + abs(d).sum()) * _norm(probe / v) + abs(d / w).sum() * v.max()
    require(abs(difference).max() <= 1e-9 * size + TINY * (1 + v.max()), differ)


# The tree


class Tree:
    """The check of leaves, which share a cost matrix."""

    def __init__(self, instance: Instance, cap: float = math.inf) -> None:
        require(not math.isnan(cap), "its cap is not a number")
        self.instance, G = instance, instance.cost_matrix(cap)
        require(np.isfinite(G).all(), "its numbers overflow")
        G *= -1
        terms = 2 * instance.data.shape[1] + 8
        relative = terms * EPS * (_CANCELLATION if instance.kind == "points" else 1)
        underflow = TINY * instance.n * (1 if instance.is_graph else max(instance.weights.max(), 1))
        self.C = Operator(G, error=relative * _norm(G) + underflow)
        self.highest = 1.01 * instance.k * (self.C.size + self.C.error)
        self.floor = max(instance.floor, 0.0 if (G <= 0).all() else -float(self.highest))
        if instance.is_group:  # the whole kernel is semidefinite, so no scatter is negative
            self.floor = instance.least_cost(np.zeros(instance.n), instance.restrictions)
            self.highest = math.inf

    def bound(self, leaves: Sequence[Fields], each: Callable[..., Iterable[Proven]]) -> Proven:
        """The least bound of the leaves, if no cover is left out."""
        _require_complete([leaf["path"] for leaf in leaves], self.instance)
        return _least(each(self.leaf_bound, leaves))

    def leaf_bound(self, leaf: Fields) -> Proven:
        """A bound on the covers that meet the leaf's decisions; infinite if none does."""
        instance, node = self.instance, self.instance.restrictions.after(leaf["path"])
        if instance.least_cost(np.zeros(instance.n), node) == math.inf:
            return Proven(math.inf)
        if leaf["mu"] is None or instance.v.min() < _LEAST_ROOT:
            return Proven(self.floor)
        S, constant = self.leaf_matrix(leaf, node)
        top = ceiling_by_cholesky(self.on_face(S.dense(), node), leaf["ceiling"])
        if instance.is_group:  # a cluster may miss the group, so trace X is only at most k
            top = max(top, 0.0)
        bound, spare = S.bound(leaf["mu"], lambda x: instance.least_cost(x, node), instance.k, top)
        bound = float(bound + constant * (1 - S.roundoff))
        if bound > self.highest:
            return Proven(math.inf)
        return max(Proven(bound, spare), Proven(self.floor))

    def leaf_matrix(self, leaf: Fields, node: Restrictions) -> tuple[DualMatrix, float]:
        """S and bᵀy."""
        n, v = self.instance.n, self.instance.v
        pairs, z, sizes = leaf["pairs"], leaf["pair_multipliers"], leaf["size_multipliers"]
        sizes = np.empty((0, n)) if sizes is None else sizes
        _require_multipliers(n, leaf, z, sizes, np.array([leaf["ceiling"], leaf["N_scale"]]))
        require(z.ndim == 1 and pairs.shape == (len(z), 3), "each pair must have one multiplier")
        is_decided = pairs.dtype.kind == "i" and set(map(tuple, pairs.tolist())) <= node.pairs
        require(is_decided, "a leaf uses a restriction that its branches do not make")
        require(sizes.shape in ((0, n), (2, n)), "sizes must have two multipliers a point, or none")
        require((z >= 0).all() and (sizes >= 0).all(), "a restriction has a negative multiplier")
        S = DualMatrix(self.C, v, leaf["mu"], leaf["Q"], unpacked(leaf["N"], leaf["N_scale"], n))
        kind, i, j = pairs.T
        on_diagonal, off_diagonal = np.array([[0, -1, 0, 1], [-1, 1, 1, -1]])[:, kind] * z
        terms = [cut_terms(leaf["cuts"], leaf["cut_multipliers"])]
        terms += [(i, i, on_diagonal), (i, j, off_diagonal)]
        if len(sizes):  # min_size Mᵢᵢ ≤ Σⱼ Mᵢⱼ ≤ max_size Mᵢᵢ
            every = np.arange(n)
            terms += [(every, every, -node.min_size * sizes[0])]
            terms += [(every, every, node.max_size * sizes[1])]
            S.add_product(sizes[0] / v, 1 / v)
            S.add_product(-sizes[1] / v, 1 / v)
        S.add_entries(v, *map(np.concatenate, zip(*terms, strict=True)))
        return S, float(z[kind >= SHARES_ONE].sum())

    def on_face(self, S: Array, node: Restrictions) -> Array:
        """PSPᵀ, for orthonormal rows P that span the x with x/v equal on the pairs together."""
        if not node.together:
            return S
        n, v, ends = self.instance.n, self.instance.v, np.array(sorted(node.together)).T
        links = sparse.coo_array((np.ones(ends.shape[1]), ends), shape=(n, n))
        part = connected_components(links, directed=False)[1]
        P = sparse.csr_array((v / np.sqrt(np.bincount(part, v * v))[part], (part, np.arange(n))))
        return P @ (P @ S).T


def _require_complete(paths: list[Array], instance: Instance) -> None:
    """At each node, the decisions taken next must leave out no cover."""
    children = defaultdict(set)
    for path in paths:
        is_table = type(path) is np.ndarray and path.dtype.kind == "i" and path.shape[1:] == (3,)
        require(is_table, "a path must be rows of three integers")
        steps = tuple(map(tuple, path.tolist()))
        for depth, (decision, i, j) in enumerate(steps):
            limit = instance.n if decision >= APART else instance.k + 2
            require(0 <= i < instance.n and 0 <= j < limit, "a decision is out of range")
            children[steps[:depth]].add((decision, i, j))
    for above, taken in children.items():
        decision, i, j = min(taken)
        by_count = {(AT_MOST, i, j), (AT_LEAST, i, j + 1)}
        by_pair = {(APART, i, j), (WITHIN, i, j), (PARTLY, i, j)}
        complete = taken in (by_count, by_pair)
        require(complete, f"the branches after the decisions {list(above)} leave out some covers")


def unpacked(triangle: Array, scale: float, n: int) -> Array:
    """A symmetric matrix from the rows of its lower triangle, which may have any precision."""
    is_packed = type(triangle) is np.ndarray and triangle.shape == (n * (n + 1) // 2,)
    require(is_packed and triangle.dtype.kind == "f", "N must be a packed triangle of numbers")
    values = triangle.astype(np.float64) * scale
    require(np.isfinite(values).all(), "multipliers must be finite")
    require((values >= 0).all(), "N has a negative multiplier")
    N, lower = np.empty((n, n)), np.tri(n, dtype=bool)
    N[lower] = N.T[lower] = values
    return N


def _least(bounds: Iterable[Proven]) -> Proven:
    found = list(bounds)
    least = min(proven.bound for proven in found)
    highest_claim = min(proven.bound + proven.spare for proven in found)
    return Proven(least, highest_claim - least if math.isfinite(least) else 0.0)


# Groups


def groups_bound(instance: Instance, c: Fields, each: Callable[..., Iterable[Proven]]) -> Proven:
    """The sum of the groups' bounds, with the prices of the budgets.

    A cluster's scatter is at least the sum of its parts' scatters, if the kernel is semidefinite.
    """
    require(not instance.is_graph, "groups bound only points and kernels")
    (theta, eta), parts = c["prices"], [leaf["rows"] for leaf in c["groups"]]
    require(math.isfinite(theta) and 0 <= eta < math.inf, "a price is negative or not finite")
    are_rows = all(type(x) is np.ndarray and x.dtype.kind == "i" and len(x) for x in parts)
    rows = np.sort(np.concatenate(parts)) if are_rows else ()
    is_partition = np.array_equal(rows, np.arange(instance.n))
    require(is_partition, "its groups do not hold each point exactly once")
    require(not any(len(leaf["path"]) for leaf in c["groups"]), "a group has decisions")

    def group_bound(leaf: Fields) -> Proven:
        return Tree(instance.group(leaf["rows"], (theta, eta)), c["cap"]).leaf_bound(leaf)

    bounds, spares = zip(*each(group_bound, c["groups"]), strict=True)
    shift = semidefinite_shift(instance, c["shift"])
    total, spare = sum_of_groups(instance, c["prices"], shift, bounds)
    return Proven(total, spare + sum(spares))


def semidefinite_shift(instance: Instance, claim: float) -> float:
    """A δ for which C + δI is semidefinite. It raises an objective by under δ a membership."""
    if instance.kind == "points":
        return 0.0
    C = instance.operator
    return max(ceiling_by_cholesky(-C.dense(), claim), 0) + C.error + 8 * EPS * C.size


def sum_of_groups(
    instance: Instance, prices: Sequence[float], shift: float, bounds: Sequence[float]
) -> Proven:
    (theta, eta), total = prices, instance.total
    terms = [theta * total, eta * instance.covered, -shift * total, *bounds]
    spare = 4 * EPS * math.fsum(map(abs, terms))
    return Proven(math.fsum(terms) - 2 * spare, spare)


# The whole certificate


def proven_bound(instance: Instance, c: Fields, each: Callable[..., Any] = map) -> float:
    """The lower bound that a certificate proves. `each` is `map`, or one that uses several cores.

    Raises
    ------
    Rejected
        If the certificate is for another problem, is malformed, or claims more than it proves.
    """
    try:
        with np.errstate(all="ignore"):
            require_same_problem(instance, c)
            parts = [root_bound(instance, c)]
            if c.get("leaves"):
                parts.append(Tree(instance, c["cap"]).bound(c["leaves"], each))
            if c.get("groups"):
                parts.append(groups_bound(instance, c, each))
            (bound, spare), claim = max(parts), c["lower_bound"]
            require(claim <= bound + spare, f"it claims {claim!r}, but proves only {bound!r}")
    except Rejected:
        raise
    except OverflowError as error:
        raise Rejected("its numbers overflow") from error
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise Rejected(f"it is malformed ({error!r})") from error
    return float(bound)


def _centred(X: Array, shares: Array) -> Array:
    """Points less their mean. Sparse ones move only along columns that are mostly filled."""
    mean = shares @ X
    if sparse.issparse(X):
        mean *= np.bincount(X.indices, minlength=X.shape[1]) > X.shape[0] / 2
    return _less_row(X, mean)


def _less_row(X: Array, row: Array) -> Array:
    if sparse.issparse(X):
        return X - sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(row[None])
    return X - row


def _scaled(A: Array, factors: Array) -> Array:
    if sparse.issparse(A):
        return sparse.diags_array(factors) @ A @ sparse.diags_array(factors)
    return A * factors[:, None] * factors


def _dense(A: Array) -> Array:
    return A.toarray() if sparse.issparse(A) else A


def _entries(A: Array) -> Array:
    return A.tocoo().data if sparse.issparse(A) else A


def _norm(A: Array) -> float:
    """The Frobenius norm, safe from underflow."""
    return float(linalg.norm(_entries(A).ravel(), check_finite=False))


# A saved result


def read_result(path: str) -> dict[str, Any]:
    """The fields of a saved result, as dictionaries, lists and arrays."""
    with zipfile.ZipFile(path) as archive:

        def decode(value: Any) -> Any:
            if isinstance(value, list):
                return [decode(item) for item in value]
            if not isinstance(value, dict):
                return value
            ((tag, content),) = value.items()
            if tag == "array":
                return np.lib.format.read_array(archive.open(content), allow_pickle=False)
            if tag == "float":
                return float(content)
            if tag == "trace" or not isinstance(content, dict):
                return decode(content) if tag == "tuple" else content
            fields = {name: decode(item) for name, item in content.items()}
            if tag != "csr":
                return fields
            parts = fields["data"], fields["indices"], fields["indptr"]
            matrix = sparse.csr_array(parts, shape=tuple(fields["shape"]))
            matrix.check_format(full_check=True)
            matrix.sum_duplicates()
            return matrix

        manifest = json.loads(archive.read("neo-opt.json"))
        require(manifest["version"] in (1, 2), "the file is in a newer format")
        require(manifest["kind"] == "result", "the file does not hold a result")
        return decode(manifest["content"])


def check_result(result: Fields) -> tuple[Instance, float, float]:
    """The problem, the objective of the cover (infinite if it is not feasible), and the bound."""
    problem = result["problem"]
    if problem["kind"] in ("points", "kernel"):
        data, weights, active = problem[problem["kind"]], problem["weights"], problem["active"]
    else:
        require(problem["kind"] in ("normalized_cut", "ratio_association"), "unknown objective")
        links = problem["graph"]["adjacency"]
        require((links.data > 0).all(), "a weight is not positive")
        active = np.flatnonzero(np.diff(links.indptr))
        data, weights = links[active][:, active], np.ones(len(active))
    n, alpha, beta = len(active), problem["alpha"], problem["beta"]
    require(data.dtype == np.float64 and np.isfinite(_entries(data)).all(), "bad data")
    require(data.shape[0] == len(weights) == n and (weights > 0).all(), "bad weights")
    require(problem["kind"] == "points" or (data != data.T).sum() == 0, "asymmetric data")
    budgets = n, problem["k"], n + _rounded(alpha * n), n - _rounded(beta * n)
    constraints = problem.get("constraints", {})
    instance = Instance.of(problem["kind"], data, weights, budgets, constraints)

    cover, objective = result["cover"]["matrix"] != 0, math.inf
    U = cover[active].astype(np.int64)
    if U.nnz == cover.nnz and _is_feasible(instance, U, constraints.get("max_jaccard", 1)):
        clusters = U.tocsc()
        objective = instance.objective(np.split(clusters.indices, clusters.indptr[1:-1]))
    certificate = result["certificate"]
    bound = proven_bound(instance, certificate) if certificate else instance.floor
    return instance, objective, bound


def _rounded(x: float) -> int:
    """Halves go away from zero, also where floating point has them a hair short."""
    return int(math.copysign(math.floor(abs(x) * (1 + 1e-14) + 0.5), x))


def _is_feasible(instance: Instance, U: Array, max_jaccard: float) -> bool:
    allowed, counts, sizes = instance.restrictions, U.sum(axis=1), U.sum(axis=0)
    shared = sparse.triu(U.T @ U, 1)
    unions = sizes[shared.row] + sizes[shared.col] - shared.data
    return bool(
        len(sizes) == instance.k
        and counts.sum() == instance.total
        and np.count_nonzero(counts) >= instance.covered
        and ((allowed.low <= counts) & (counts <= allowed.high)).all()
        and ((max(allowed.min_size, 1) <= sizes) & (sizes <= allowed.max_size)).all()
        and (shared.data / unions <= max_jaccard).all()
        and all((U[[i]] != U[[j]]).nnz == 0 for i, j in allowed.together)
        and all((U[[i]] * U[[j]]).sum() == 0 for _, i, j in allowed.pairs)
    )


def main(arguments: Sequence[str]) -> str | None:
    """Print what a saved result proves. The reason for a refusal is returned."""
    if len(arguments) != 1:
        return "usage: python checker.py RESULT.npz"
    try:
        result = read_result(arguments[0])
        instance, objective, bound = check_result(result)
        size = abs(objective - (instance.floor if instance.kind == "normalized_cut" else 0))
        require(objective < math.inf or result["status"] == "infeasible", "the cover is infeasible")
        is_right = math.isclose(result["objective"], objective, rel_tol=1e-9)
        require(is_right or objective == math.inf, f"the objective is {objective!r}, not as saved")
    except Exception as error:  # a damaged file can raise nearly anything
        return f"Rejected: {error if isinstance(error, Rejected | OSError) else repr(error)}"
    budgets = f"{instance.total} memberships, {instance.covered} points covered"
    under = ", under the file's constraints" * ("constraints" in result["problem"])
    print(f"{instance.kind}: n = {instance.n}, k = {instance.k}, {budgets}{under}")
    if bound == math.inf:
        print("Verified: no cover is feasible.")
        return None
    excess, claim = max(objective - bound, 0), result["lower_bound"]
    gap = excess and (excess / size if 0 < size < math.inf else math.inf)
    print(f"Verified: the optimum lies between {bound!r} and {objective!r}, a gap of {gap:.3g}.")
    if claim <= bound or math.isclose(claim, bound, rel_tol=1e-10):
        return None
    return f"Not confirmed: the saved bound {claim!r} has no stored proof."


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
