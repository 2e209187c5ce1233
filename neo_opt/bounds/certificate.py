"""A lower bound, with all that is needed to check it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_opt import _display, checker
from neo_opt._parallel import one_blas_thread, parallel_map
from neo_opt._types import Floats, Ints, Matrix
from neo_opt.errors import CertificateError, InputError
from neo_opt.model.problem import Problem
from neo_solvers import Status, Trace

if TYPE_CHECKING:
    import pandas as pd

_DESCRIPTIONS = {
    "trivial": "trivial bound; assumes nothing",
    "dense": "semidefinite bound, checked by Cholesky factorization; assumes IEEE arithmetic",
    "gram": "spectral bound, checked on a small Gram matrix; assumes IEEE arithmetic",
    "randomized": "spectral bound, checked by a random test that errs with probability < 1e-12",
}


def _no_rows() -> Ints:
    return np.empty((0, 3), np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Leaf:
    """A leaf of a proof's tree, or one of its groups, with multipliers that bound its objective.

    The manual's page on the proof format defines the fields. A leaf without `mu` has no
    multipliers: either the counts alone rule out its covers, or it proves only the floor.

    Attributes
    ----------
    path : integer array of shape (depth, 3)
        The decisions, from the root down.
    lower_bound : float
        What the leaf proves; infinite if it holds no cover.
    rows : integer array, optional
        The points of a group. Its multipliers are over these, and it has no decisions.
    factor, penalty
        Where the solver stood, so that it can go on. The checker does not read them.
    """

    path: Ints = field(default_factory=_no_rows)
    lower_bound: float = -np.inf
    mu: Any = None
    N: Any = None
    N_scale: float = 1.0
    Q: Floats | None = None
    cuts: Ints = field(default_factory=_no_rows)
    cut_multipliers: Floats = field(default_factory=lambda: np.empty(0))
    pairs: Ints = field(default_factory=_no_rows)
    pair_multipliers: Floats = field(default_factory=lambda: np.empty(0))
    size_multipliers: Floats | None = None
    ceiling: float = 0.0
    rows: Any = None
    factor: Any = None
    penalty: float = 0.0

    def __repr__(self) -> str:
        return f"Leaf(depth={len(self.path)}, lower_bound={self.lower_bound:.7g})"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A proof that no feasible cover has an objective below `lower_bound`.

    It holds multipliers for the whole problem, which is the root of the proof. Where those do not
    suffice, it holds the `leaves` of a tree or `groups` of the points too. Rows are those of the n
    clustered points, ``problem.active``.

    Attributes
    ----------
    lower_bound : float
        What `verify` returns.
    kind : {"dense", "gram", "randomized", "trivial"}
        How the root's largest eigenvalue is bounded; `description` says what that takes on trust.
    mu : array of shape (n,)
        The multipliers of Xv = v∘f.
    N : symmetric array or sparse matrix of shape (n, n), or None
        The multipliers of X ≥ 0.
    Q : array of shape (n, r), or None
        QQᵀ is the multiplier of X ⪯ diag(f), which stands in for N where n × n does not fit.
    cuts : integer array of shape (m, 3)
        A row (i, j, h) is Mᵢⱼ + Mᵢₕ ≤ Mᵢᵢ + Mⱼₕ, and a row (i, j, −1) is Mᵢⱼ ≤ Mᵢᵢ.
    cut_multipliers : array of shape (m,)
    spectrum : (float, float)
        Where the eigenvalues are said to lie. It guides the check, which does not trust it.
    degree : int
        The number of products that a randomized check takes.
    budgets, fingerprint
        The problem's n, k, memberships and covered points, and a digest of its data.
    method : str
        What found the multipliers.
    status : Status
        Why that method stopped. The bound holds whatever the status.
    leaves : tuple of Leaf
        The leaves of the tree, each with its decisions and its multipliers.
    groups : tuple of Leaf
        Parts of the points, each with its multipliers.
    prices : (float, float)
        What the groups get for a membership, and for covering a point.
    shift : float
        How far below zero the groups take the eigenvalues of a precomputed kernel to lie.
    cap : float
        Leaves and groups count no pair as costing more, so that far points cost no digits.
    omitted : tuple of str
        The constraints of the problem that the bound does not use. It holds under them too.

    References
    ----------
    Whang (2015), §4.1, for the program whose dual this is; Demmel (1989), for the check.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> round(neo.certify(problem).verify(problem), 4)
    1.0
    """

    lower_bound: float
    kind: str
    mu: Floats
    N: Matrix | None
    Q: Floats | None
    cuts: Ints
    cut_multipliers: Floats
    spectrum: tuple[float, float]
    degree: int
    budgets: tuple[int, int, int, int]
    fingerprint: Floats
    method: str = "given"
    status: Status = Status.CONVERGED
    history: Trace = field(default_factory=Trace)
    leaves: tuple[Leaf, ...] = ()
    groups: tuple[Leaf, ...] = ()
    prices: tuple[float, float] = (0.0, 0.0)
    shift: float = 0.0
    cap: float = np.inf
    omitted: tuple[str, ...] = ()

    def verify(self, problem: Problem) -> float:
        """Recompute the bound from the multipliers, with no solver.

        Returns
        -------
        float
            The proven bound. It is infinite if no cover is feasible.

        Raises
        ------
        CertificateError
            If the certificate is for another problem, is malformed, or claims more than it proves.
        """
        if not isinstance(problem, Problem):
            raise InputError(f"verify takes a Problem; got {type(problem).__name__}")
        # Not vars(self): an old pickle lacks the newer fields, whose defaults the class holds.
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for name in ("leaves", "groups"):
            fields[name] = [getattr(leaf, "__dict__", {}) for leaf in fields[name]]
        with checking():
            return checker.proven_bound(as_instance(problem), fields, parallel_map)

    @property
    def description(self) -> str:
        """The kind of bound and what it assumes, in words."""
        text = _DESCRIPTIONS["dense" if self.leaves or self.groups else self.kind]
        if len(self.leaves) > 1:
            text = f"tree of {len(self.leaves):,} leaves, each a {text}"
        elif self.groups:
            text = f"sum over {len(self.groups):,} groups, each a {text}"
        return text + (f"; does not use {', '.join(self.omitted)}" if self.omitted else "")

    @property
    def rigorous(self) -> bool:
        """Whether the check leaves nothing to chance."""
        return self.kind != "randomized"

    @property
    def trace(self) -> pd.DataFrame:
        """The solver's figures, a row a step. Each ``lower_bound`` in it was proven."""
        return self.history.to_frame()

    def _summary(self) -> _display.Rows:
        return [
            ("lower bound", self.lower_bound),
            ("kind", self.description),
            ("cuts", sum(len(part.cuts) for part in self.leaves or self.groups or [self]) or None),
            ("method", self.method),
            ("status", self.status),
        ]

    def __repr__(self) -> str:
        return _display.text("Certificate", self._summary())

    def _repr_html_(self) -> str:
        return _display.html("Certificate", self._summary())


def as_instance(problem: Problem) -> checker.Instance:
    """The problem as the checker takes it: the user's own numbers, budgets and constraints."""
    b, constraints = problem.budgets, vars(problem.constraints)
    budgets = b.n, b.k, b.total, b.covered
    return checker.Instance.of(problem.kind, problem.data, problem.weights, budgets, constraints)


@contextmanager
def checking() -> Iterator[None]:
    """Run the checker on one BLAS thread, so that its digits repeat, and raise our own error."""
    try:
        with one_blas_thread(), np.errstate(all="ignore"):
            yield
    except checker.Rejected as reason:
        raise CertificateError(f"the certificate is rejected: {reason}") from None
