"""From multipliers, whatever found them, to a certificate that the checker accepts.

The largest eigenvalue is estimated here, and then proven there. A poor estimate costs time or
tightness, never validity.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, sparse

from neo_opt import checker
from neo_opt._types import Floats
from neo_opt.bounds.certificate import Certificate, Leaf, as_instance, checking
from neo_opt.errors import CertificateError, InputError
from neo_opt.model.problem import Problem, require_problem
from neo_solvers.eigen import Eigenpairs, lanczos_range, ritz_pairs

_ALL_EIGENVALUES = 1_000  # up to this order, exact ones cost less than an estimate
_SMALL = 1_000  # up to this order, a factorization costs less than the random test
_MOST_FEATURES = 1_000  # for a Gram matrix
_TINY = 1e-290  # keeps a zero matrix from being singular

Proof = TypeVar("Proof", Certificate, Leaf)


def certificate_from(problem: Problem, mu: Any, N: Any = None, Q: Any = None) -> Certificate:
    """The certificate that multipliers of your own give. Any multipliers give a valid bound.

    Parameters
    ----------
    problem : Problem
    mu : array of shape (n,)
    N : symmetric array or sparse matrix of shape (n, n), optional
        Its entries must not be negative.
    Q : array of shape (n, r), optional

    Returns
    -------
    Certificate
        It has passed the checker.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_graph(neo.datasets.karate(), k=2)
    >>> round(neo.certificate_from(problem, [0] * problem.n).lower_bound, 6)
    -2.0
    """
    require_problem("certificate_from", problem)
    try:
        mu, Q = np.array(mu, float), None if Q is None else np.array(Q, float)
        if N is not None:
            N = sparse.csr_array(N, dtype=float) if sparse.issparse(N) else np.array(N, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"multipliers must be arrays of numbers: {error}") from None
    return given(problem, draft(problem, mu, N=N, Q=Q))


def draft(problem: Problem, mu: Floats, **multipliers: Any) -> Certificate:
    """A certificate with μ and any N, Q and cuts, which so far claims only the problem's floor."""
    b, probe = problem.budgets, np.cos(np.arange(problem.n) ** 2.0)
    blank = Certificate(
        lower_bound=problem.floor,
        kind="trivial",
        mu=mu,
        N=None,
        Q=None,
        cuts=np.empty((0, 3), np.int64),
        cut_multipliers=np.empty(0),
        spectrum=(0.0, 0.0),
        degree=0,
        budgets=(b.n, b.k, b.total, b.covered),
        fingerprint=np.array([problem.weights, problem.d, problem.kernel @ probe]),
        omitted=tuple(problem.constraints.stated(b)),
    )
    return replace(blank, **multipliers)


def better(first: Proof, second: Proof | None) -> Proof:
    """The one with the higher bound, or else the first."""
    return second if second and second.lower_bound > first.lower_bound else first


def accepted(
    problem: Problem, source: object, found: object, held: Certificate | None
) -> Certificate:
    """The later certificate unless it is weaker. One from a user's bound is verified first."""
    if not isinstance(found, Certificate):
        raise InputError(f"a bound must yield Certificates; got a {type(found).__name__}")
    if held is not None and (held is found or found.lower_bound < held.lower_bound):
        return held
    if not type(source).__module__.startswith("neo_opt."):  # ours have run the checker already
        found.verify(problem)
    return found


def trivial(problem: Problem) -> Certificate:
    """The bound that takes no work: the problem's floor, or else one from the kernel's norm."""
    return checked(problem, draft(problem, np.zeros(problem.n)), omitted=())


def given(problem: Problem, source: Certificate) -> Certificate:
    """What the root's multipliers from elsewhere prove here. Their own claim is ignored."""
    cuts, y = source.cuts, source.cut_multipliers
    claim = draft(problem, source.mu, N=source.N, Q=source.Q, cuts=cuts, cut_multipliers=y)
    if isinstance(claim.N, np.ndarray):
        return dense(problem, claim)
    return cheaply(problem, claim, None, degree=300)


def cheaply(problem: Problem, claim: Certificate, guess: Floats | None, degree: int) -> Certificate:
    """The bound of a draft, by the best check that forms no large n × n matrix."""
    X, is_factor = problem.kernel.rows
    has_few_features = is_factor and X.shape[1] <= min(_MOST_FEATURES, problem.n)
    is_low_rank = has_few_features and claim.N is None and len(claim.cuts) == 0
    if is_low_rank and not problem.kernel.is_sparse:
        small = (S := _matrix(problem, claim)).compressed()
        return below(problem, claim, "gram", linalg.eigvalsh(small)[-1] + len(small) * S.error)
    if problem.n <= _SMALL:
        return dense(problem, claim, guess)
    return randomized(problem, claim, degree)


def dense(problem: Problem, claim: Certificate, guess: Floats | None = None) -> Certificate:
    """The bound of a draft, by an n × n factorization. `guess` is near the top eigenvectors."""
    S = _matrix(problem, claim)
    pairs, error = top_pairs(S.dense(), _probe(problem.n, 8) if guess is None else guess[:, :8])
    found = just_above(partial(below, problem, claim, "dense"), pairs.values[0], error, S)
    return found or checked(problem, claim)


def randomized(problem: Problem, claim: Certificate, degree: int) -> Certificate:
    """The bound of a draft, by `degree` products. The loss falls with the square of that."""
    S = _matrix(problem, claim)
    low, high = lanczos_range(S.__matmul__, _probe(problem.n, 1)[:, 0], degree)
    # An eigenvalue just below the interval would cost as much as one above it.
    spectrum = low - 0.02 * (high - low) - S.error - _TINY, high + S.error + _TINY
    return checked(problem, claim, kind="randomized", spectrum=spectrum, degree=degree)


def top_pairs(S: Floats, guess: Floats) -> tuple[Eigenpairs, float]:
    """As many top eigenpairs as `guess` has columns, and how far their values may be too low."""
    n, size = len(S), max(-S.min(), S.max(), _TINY)
    width = min(guess.shape[1], n)
    if n <= max(_ALL_EIGENVALUES, 6 * width):
        values, vectors = np.linalg.eigh(S / size)
        return Eigenpairs(size * values[::-1][:width], vectors[:, ::-1][:, :width]), 0.0
    values = np.full(width, -np.inf)
    for _ in range(3):
        before, (values, guess) = values, ritz_pairs(lambda x: S @ x / size, guess, depth=4)
        values, guess = values[:width], guess[:, :width]
    rise = (values - before[: len(values)])[: max(width // 2, 1)].max()
    return Eigenpairs(size * values, guess), size * max(rise, 1e-10)


def just_above(
    check: Callable[[float], Proof], top: float, error: float, S: checker.DualMatrix
) -> Proof | None:
    """What `check` gives for the first ceiling that it accepts, of ever higher ones above `top`."""
    error = max(error, S.error) + _TINY
    while error < 8 * S.size + 2 * _TINY:
        with suppress(CertificateError):
            return check(float(top + error))
        error *= 5
    return None


def below(problem: Problem, claim: Certificate, kind: str, ceiling: float) -> Certificate:
    """The bound of a draft whose eigenvalues are said to lie below the ceiling."""
    return checked(problem, claim, kind=kind, spectrum=(0.0, float(ceiling) + _TINY))


def checked(problem: Problem, claim: Certificate, **changes: Any) -> Certificate:
    """The draft, with these changes and with the bound that the checker then grants its root."""
    claim = replace(claim, **changes)
    with checking():
        return replace(claim, lower_bound=checker.root_bound(as_instance(problem), vars(claim))[0])


def _matrix(problem: Problem, claim: Certificate) -> checker.DualMatrix:
    with checking():
        return checker.root_matrix(as_instance(problem), vars(claim))[0]


def _probe(n: int, width: int) -> Floats:
    return np.random.default_rng(1).standard_normal((n, width))
