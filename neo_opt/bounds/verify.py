"""The check of a certificate. It uses NumPy and SciPy, and nothing of any solver.

Let v = √w and C = diag(v) K diag(v). A feasible cover has a vector f of membership counts and a
matrix X = Σ xxᵀ, with x = v∘u / ‖v∘u‖ for each cluster's indicator u. Its objective is
dᵀf − ⟨C, X⟩, and

    X ⪰ 0,   trace X = k,   Xv = v∘f,   X ≥ 0,   ⟨Aₜ, X⟩ ≥ 0 for each cut t,   X ⪯ diag(f).

So for any μ, N ≥ 0, y ≥ 0 and Q, with m = μ/v, the objective is at least

    min over f of (d + μ − diag QQᵀ)ᵀf  −  k λmax(S),   S = C + N + Σ yₜAₜ + (mvᵀ + vmᵀ)/2 − QQᵀ.
"""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse

from neo_opt.errors import CertificateError

if TYPE_CHECKING:
    from neo_opt._types import Floats, Ints, Matrix
    from neo_opt.bounds.certificate import Certificate
    from neo_opt.model.budgets import Budgets
    from neo_opt.model.problem import Problem

EPS = float(np.finfo(np.float64).eps)


def verify(problem: Problem, certificate: Certificate) -> float:
    """The lower bound that a certificate proves, or a `CertificateError` if it claims more."""
    check_form(problem, certificate)
    bound, spare = proven_bound(problem, certificate)
    claim = certificate.lower_bound
    _require(claim <= bound + spare, f"it claims {claim!r}, but proves only {bound!r}")
    return bound


def fingerprint(problem: Problem) -> Floats:
    """Three rows that tell problems apart. No bound rests on them."""
    probe = np.cos(np.arange(problem.n) ** 2.0)
    return np.array([problem.weights, problem.d, problem.kernel @ probe])


def check_form(problem: Problem, c: Certificate) -> None:
    """Reject a certificate for another problem, or with multipliers that prove nothing."""
    n, b, ours = problem.n, problem.budgets, fingerprint(problem)
    budgets = (n, b.k, b.total, b.covered)
    _require(
        tuple(c.budgets) == budgets,
        f"it is for another problem: n, k, memberships and covered are {c.budgets}, not {budgets}",
    )
    near = 1e-9 * abs(ours).max(axis=1, keepdims=True)
    same = np.shape(c.fingerprint) == ours.shape and (abs(c.fingerprint - ours) <= near).all()
    _require(same, "it is for another problem: the data or the weights differ")
    y, cuts = c.cut_multipliers, c.cuts
    N = sparse.csr_array((n, n)) if c.N is None else c.N
    Q = np.empty((n, 0)) if c.Q is None else c.Q
    entries = _entries(N)
    for x in (c.mu, entries, y, Q, np.array(c.spectrum)):
        doubles = type(x) is np.ndarray and x.dtype == np.float64
        _require(doubles and np.isfinite(x).all(), "multipliers must be arrays of finite doubles")
    shaped = c.mu.shape == (n,) and N.shape == (n, n) and Q.shape[:-1] == (n,)
    _require(shaped, f"mu, N and Q must have the shapes ({n},), ({n}, {n}) and ({n}, r)")
    _require(np.shape(c.spectrum) == (2,), "its spectrum must be two numbers")
    listed = type(cuts) is np.ndarray and y.ndim == 1 and cuts.shape == (len(y), 3)
    _require(listed, "each cut must be a row of three points, and have one multiplier")
    in_range = cuts.dtype.kind == "i" and ((cuts >= [0, 0, -1]) & (cuts < n)).all()
    _require(in_range, f"cuts must name points by integers from 0 to {n - 1}")
    _require((entries >= 0).all(), "N has a negative multiplier")
    _require((y >= 0).all(), "a cut has a negative multiplier")
    symmetric = (N != N.T).nnz == 0 if sparse.issparse(N) else linalg.issymmetric(N)
    _require(symmetric, "N is not symmetric")


def proven_bound(problem: Problem, c: Certificate) -> tuple[float, float]:
    """The formula above, less all that rounding can have added, and a margin taken beyond that.

    The margin lets a claim pass that another machine rounded differently.
    """
    S, b = DualMatrix(problem, c), problem.budgets
    if c.kind == "trivial":
        top = S.size
    elif c.kind == "dense":
        top = _ceiling_by_cholesky(S.dense(), c.spectrum[1])
    elif c.kind == "gram":
        top = max(_ceiling_by_cholesky(S.compressed(), c.spectrum[1]), 0.0)
    else:
        _require(c.kind == "randomized", f"its kind {c.kind!r} is unknown")
        top = _ceiling_by_chebyshev(S, *c.spectrum, c.degree, _draw(S, c))
    squares = (S.Q**2).sum(axis=1)
    linear = np.sum(np.sort(problem.d + c.mu - squares) * cheapest_counts(b))
    magnitude = b.total * (abs(problem.d) + abs(c.mu) + squares).max() + b.k * abs(top)
    spare = S.roundoff * magnitude
    bound = linear - b.k * (top + S.error) - 2 * spare
    _require(np.isfinite(bound), "its numbers overflow")
    return (float(bound), spare) if bound > problem.floor else (problem.floor, 0.0)


def cheapest_counts(b: Budgets) -> Ints:
    """The cheapest f for rising costs: 1 for all who must be covered, then up to k in order."""
    first = np.arange(b.n) < b.covered
    room = b.k - first
    return first + np.clip(b.total - b.covered - (np.cumsum(room) - room), 0, room)


class DualMatrix:
    """S, by its terms. Their norms sum to `size`, and rounding moves λmax by less than `error`."""

    def __init__(self, problem: Problem, c: Certificate) -> None:
        self.n, v = problem.n, np.sqrt(problem.weights)
        self.C, self.Q = problem.kernel.scaled(v), np.empty((self.n, 0)) if c.Q is None else c.Q
        # Of equal length, so that neither is lost beside the other in a factorization.
        m, v_unit = c.mu / v * _norm(v), v / _norm(v)
        self.left = np.column_stack([m, v_unit, self.Q])
        self.right = np.column_stack([v_unit / 2, m / 2, -self.Q])
        self.terms = [] if c.N is None else [c.N]
        self.features: Any = getattr(self.C, "features", None)
        size = _norm(self.C.matrix) if self.features is None else _norm(self.features) ** 2  # type: ignore[attr-defined]
        size += _norm(m) + _norm(self.Q) ** 2 + sum(map(_norm, self.terms))
        if len(c.cuts):
            A = _cut_matrix(c.cuts, c.cut_multipliers, v)
            size += abs(A.data).sum()
            self.terms.append((A.tocsr() + A.T.tocsr()) / 2)
        width = self.left.shape[1] + (0 if self.features is None else self.features.shape[1])
        longest_sum = self.n + width + len(c.cuts) + 8
        self.size, self.roundoff = size, 2 * longest_sum * EPS
        self.error = self.roundoff * size * (width if c.kind == "gram" else 1)

    def __matmul__(self, block: Floats) -> Floats:
        product = self.C @ block + self.left @ (self.right.T @ block)
        return sum((term @ block for term in self.terms), product)

    def dense(self) -> Floats:
        """S as a new n × n array."""
        return self.add_multipliers(np.ascontiguousarray(self.C.dense))

    def add_multipliers(self, A: Floats) -> Floats:
        """A + S − C, in the memory of A."""
        A = linalg.blas.dgemm(1, self.right, self.left, 1, A.T, trans_b=True, overwrite_c=True).T
        for term in self.terms:
            A += term if isinstance(term, np.ndarray) else term.toarray()
        return A

    def compressed(self) -> Floats:
        """S in an orthonormal basis that spans its columns: its other eigenvalues are 0."""
        plain = isinstance(self.features, np.ndarray) and not self.terms
        _require(plain, "the kind 'gram' needs dense points, and neither N nor cuts")
        basis = linalg.qr(np.hstack([self.features, self.left]), mode="economic")[0]
        return basis.T @ (self @ basis)


def _cut_matrix(cuts: Ints, y: Floats, v: Floats) -> sparse.coo_array:
    """Σ yₜAₜ, unsummed. With M = X / vvᵀ, ⟨Aₜ, X⟩ is Mᵢᵢ − Mᵢⱼ, plus Mⱼₕ − Mᵢₕ unless h is −1."""
    (i, j, h), three = cuts.T, cuts[:, 2] >= 0
    rows = np.concatenate([i, i, j[three], i[three]])
    columns = np.concatenate([i, j, h[three], h[three]])
    values = np.concatenate([y, -y, y[three], -y[three]]) / (v[rows] * v[columns])
    return sparse.coo_array((values, (rows, columns)), shape=(len(v), len(v)))


def _ceiling_by_cholesky(S: Floats, claim: float) -> float:
    """A number above λmax(S). It overwrites S.

    If Cholesky's method runs to its end on A = claim·I − S, then A is within (n + 1) ε trace A of
    a positive semidefinite matrix (Demmel, 1989).
    """
    S *= -1
    np.fill_diagonal(S, S.diagonal() + claim)
    allowance = 2 * (len(S) + 2) * EPS * S.trace()
    factor, failed = linalg.lapack.dpotrf(S.T, lower=True, overwrite_a=True, clean=False)
    positive = not failed and np.isfinite(factor.diagonal()).all()
    _require(positive, f"its matrix has an eigenvalue above the claimed {claim!r}")
    return claim + allowance


def _ceiling_by_chebyshev(S: DualMatrix, low: float, high: float, degree: int, G: Floats) -> float:
    """A number above λmax(S), but for a chance below 10⁻¹² in the draw of four vectors G.

    Let p be the Chebyshev polynomial of [low, high], and q the top eigenvector. Then
    ‖p(S)G‖ ≥ |p(λmax)| ‖qᵀG‖, and ‖qᵀG‖ < 1.6e-3 has that chance. So p(λmax) is capped, and p
    rises beyond `high`. A wrong interval only weakens the result.
    """
    _require(low < high, "its spectrum is an empty interval")
    _require(1 <= degree <= 100_000, "its degree must be from 1 to 100,000")
    centre, radius = (high + low) / 2, (high - low) / 2
    before, now, reached = G, (S @ G - centre * G) / radius, 1
    while reached < degree and abs(now).max() < 1e100:
        before, now = now, (S @ now - centre * now) * (2 / radius) - before
        reached += 1
    # Where the interval is right, the second term is the larger, whatever the draw.
    cap = np.maximum(_norm(now), 4 * np.sqrt(S.n) + 10) / 0.8e-3  # half is left to rounding
    return centre + radius * np.cosh(np.arccosh(cap) / reached) + 8 * EPS * (abs(centre) + radius)


def _draw(S: DualMatrix, c: Certificate) -> Floats:
    """Four normal vectors, seeded by a hash of the certificate so that it cannot be fit to them."""
    N = sparse.coo_array((S.n, S.n) if c.N is None else c.N)
    parts = c.fingerprint, c.mu, S.Q, N.data, *N.coords, c.cuts, c.cut_multipliers, c.spectrum
    digest = hashlib.sha256(b"".join(np.asarray(x, "<f8").tobytes() for x in parts)).digest()
    return np.random.default_rng(int.from_bytes(digest)).standard_normal((S.n, 4))


def _entries(x: Any) -> Floats:
    return x.tocoo().data if sparse.issparse(x) else x


def _norm(x: Matrix) -> float:
    """The Frobenius norm, safe from underflow."""
    return float(linalg.norm(_entries(x).ravel(), check_finite=False))


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CertificateError(f"the certificate is rejected: {otherwise}")
