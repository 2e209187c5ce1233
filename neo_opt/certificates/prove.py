"""From multipliers, whatever found them, to a certificate that `verify` accepts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from neo_opt._types import Floats, Ints, Matrix
from neo_opt.certificates.certificate import Certificate
from neo_opt.certificates.verify import DualMatrix, check_form, fingerprint, proven_bound
from neo_opt.errors import CertificateError
from neo_opt.model.problem import Problem
from neo_solvers.eigen import lanczos_range, ritz_pairs

_ALL_EIGENVALUES = 500  # up to this order, they cost less than an estimate of the largest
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


def trivial(problem: Problem) -> Certificate:
    """The bound that takes no work: the problem's floor, or else one from the kernel's norm."""
    return _checked(problem, draft(problem, np.zeros(problem.n)))


def prove_dense(problem: Problem, claim: Certificate, guess: Floats | None = None) -> Certificate:
    """The bound of a draft, by an n × n factorization. `guess` is near the top eigenvectors."""
    S = DualMatrix(problem, claim)
    if guess is not None and problem.n > _ALL_EIGENVALUES:
        values, vectors = ritz_pairs(S.__matmul__, guess, depth=5)
        top = vectors[:, 0]
        # Some eigenvalue lies within the residual of a Ritz value, if not always the largest.
        residual = linalg.norm(S @ top - values[0] * top)
        for allowance in (residual / 4, 2 * residual):
            try:
                return _below(problem, claim, "dense", values[0] + allowance + S.error)
            except CertificateError:
                continue
    return _below(problem, claim, "dense", _largest_eigenvalue(S.dense()) + S.error)


def prove_gram(problem: Problem, claim: Certificate) -> Certificate:
    """The bound of a draft for dense points, in O(nd) memory."""
    S = DualMatrix(problem, replace(claim, kind="gram"))
    return _below(problem, claim, "gram", _largest_eigenvalue(S.compressed()) + S.error)


def prove_randomized(problem: Problem, claim: Certificate, degree: int) -> Certificate:
    """The bound of a draft, by `degree` products. The loss falls with the square of that."""
    S = DualMatrix(problem, claim)
    start = np.random.default_rng(1).standard_normal(problem.n)  # not the stream of the check
    low, high = lanczos_range(S.__matmul__, start, degree)
    # An eigenvalue just below the interval would cost as much as one above it.
    spectrum = low - 0.02 * (high - low) - S.error - _TINY, high + S.error + _TINY
    return _checked(problem, replace(claim, kind="randomized", spectrum=spectrum, degree=degree))


def _largest_eigenvalue(S: Floats) -> float:
    return linalg.eigvalsh(S.T, overwrite_a=True, driver="ev")[-1]


def _below(problem: Problem, claim: Certificate, kind: str, ceiling: float) -> Certificate:
    return _checked(problem, replace(claim, kind=kind, spectrum=(0.0, float(ceiling) + _TINY)))


def _checked(problem: Problem, claim: Certificate) -> Certificate:
    """Every bound that the package reports comes from here, and so from the code of `verify`."""
    check_form(problem, claim)
    return replace(claim, lower_bound=proven_bound(problem, claim)[0])
