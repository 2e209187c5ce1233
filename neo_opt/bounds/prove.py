"""From multipliers, whatever found them, to a certificate that `verify` accepts.

The largest eigenvalue is estimated here, and then proven there. A poor estimate costs time or
tightness, never validity.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import linalg

from neo_opt._types import Floats, Ints, Matrix
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.verify import DualMatrix, check_form, fingerprint, proven_bound
from neo_opt.errors import CertificateError
from neo_opt.model.problem import Problem
from neo_solvers.eigen import lanczos_range, ritz_pairs

_ALL_EIGENVALUES = 200  # up to this order, they cost less than an estimate of the largest
_SMALL = 1_000  # up to this order, a factorization costs less than the random test
_MOST_FEATURES = 1_000  # for a Gram matrix
_TINY = 1e-290  # keeps a zero matrix from being singular


def draft(
    problem: Problem,
    mu: Floats,
    *,
    N: Matrix | None = None,
    Q: Floats | None = None,
    cuts: Ints | None = None,
    cut_multipliers: Floats | None = None,
) -> Certificate:
    """A certificate that holds these multipliers, and so far claims only the problem's floor."""
    b = problem.budgets
    return Certificate(
        lower_bound=problem.floor,
        kind="trivial",
        mu=mu,
        N=N,
        Q=Q,
        cuts=np.empty((0, 3), np.int64) if cuts is None else cuts,
        cut_multipliers=np.empty(0) if cut_multipliers is None else cut_multipliers,
        spectrum=(0.0, 0.0),
        degree=0,
        budgets=(b.n, b.k, b.total, b.covered),
        fingerprint=fingerprint(problem),
    )


def better(first: Certificate, second: Certificate) -> Certificate:
    """The one with the higher bound, or else the first."""
    return second if second.lower_bound > first.lower_bound else first


def trivial(problem: Problem) -> Certificate:
    """The bound that takes no work: the problem's floor, or else one from the kernel's norm."""
    return _checked(problem, draft(problem, np.zeros(problem.n)))


def given(problem: Problem, source: Certificate) -> Certificate:
    """What multipliers from elsewhere prove about this problem. Their own claim is ignored."""
    cuts, y = source.cuts, source.cut_multipliers
    claim = draft(problem, source.mu, N=source.N, Q=source.Q, cuts=cuts, cut_multipliers=y)
    check_form(problem, claim)
    if isinstance(claim.N, np.ndarray):
        return dense(problem, claim)
    return cheaply(problem, claim, None, degree=300)


def cheaply(problem: Problem, claim: Certificate, guess: Floats | None, degree: int) -> Certificate:
    """The bound of a draft, by the best check that forms no large n × n matrix."""
    features = getattr(problem.kernel, "features", None)
    few = isinstance(features, np.ndarray) and features.shape[1] <= min(_MOST_FEATURES, problem.n)
    if few and claim.N is None and len(claim.cuts) == 0:
        return gram(problem, claim)
    if problem.n <= _SMALL:
        return dense(problem, claim, guess)
    return randomized(problem, claim, degree)


def dense(problem: Problem, claim: Certificate, guess: Floats | None = None) -> Certificate:
    """The bound of a draft, by an n × n factorization. `guess` is near the top eigenvectors."""
    S = DualMatrix(problem, claim)
    if problem.n <= _ALL_EIGENVALUES or S.size == 0:
        return _below(problem, claim, "dense", _largest_eigenvalue(S.dense()) + S.error)
    if guess is None:
        top, doubt = lanczos_range(S.__matmul__, _probe(problem.n), 300)[1], 0.0
    else:
        values, vectors = ritz_pairs(lambda block: S @ block / S.size, guess, depth=3)
        top, x = values[0] * S.size, vectors[:, 0]
        # Some eigenvalue lies within the residual of a Ritz value, and mostly far nearer.
        doubt = linalg.norm(S @ x - top * x) / 4
    with suppress(CertificateError):
        return _below(problem, claim, "dense", top + doubt + 100 * S.error)
    top = max(top, lanczos_range(S.__matmul__, _probe(problem.n), 100)[1])
    doubt = max(doubt, 1e-8 * S.size)
    while doubt < S.size:
        with suppress(CertificateError):
            return _below(problem, claim, "dense", top + doubt)
        doubt *= 10
    return _checked(problem, claim)


def dense_work(n: int) -> float:
    """The work of `dense`, with that of forming its N."""
    return 1.5e-3 + 4e-8 * n**2 + 1e-11 * n**3


def gram(problem: Problem, claim: Certificate) -> Certificate:
    """The bound of a draft for dense points, in O(nd) memory."""
    S = DualMatrix(problem, replace(claim, kind="gram"))
    return _below(problem, claim, "gram", _largest_eigenvalue(S.compressed()) + S.error)


def randomized(problem: Problem, claim: Certificate, degree: int) -> Certificate:
    """The bound of a draft, by `degree` products. The loss falls with the square of that."""
    S = DualMatrix(problem, claim)
    low, high = lanczos_range(S.__matmul__, _probe(problem.n), degree)
    # An eigenvalue just below the interval would cost as much as one above it.
    spectrum = low - 0.02 * (high - low) - S.error - _TINY, high + S.error + _TINY
    return _checked(problem, replace(claim, kind="randomized", spectrum=spectrum, degree=degree))


def _probe(n: int) -> Floats:
    return np.random.default_rng(1).standard_normal(n)


def _largest_eigenvalue(S: Floats) -> float:
    return linalg.eigvalsh(S.T, overwrite_a=True, driver="ev")[-1]


def _below(problem: Problem, claim: Certificate, kind: str, ceiling: float) -> Certificate:
    return _checked(problem, replace(claim, kind=kind, spectrum=(0.0, float(ceiling) + _TINY)))


def _checked(problem: Problem, claim: Certificate) -> Certificate:
    """Every bound that the package reports comes from here, and so from the code of `verify`."""
    check_form(problem, claim)
    return replace(claim, lower_bound=proven_bound(problem, claim)[0])
