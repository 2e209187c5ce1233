"""A solved relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_opt import _checks, _display
from neo_opt._types import Floats, Ints
from neo_opt.errors import InputError
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Trace

if TYPE_CHECKING:
    import pandas as pd

    from neo_opt.relaxations.rounding import Rounding

_LARGEST_Z = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """A point of a relaxed program. Its objective is not a bound: `certify` gives those.

    Rows are in the order of the input; those of isolated nodes are zero.

    Attributes
    ----------
    Y : array of shape (n, rank)
        The non-negative factor of Z = Y Yᵀ, whose columns are soft clusters. For the SDP it is
        fitted to Z, for rounding.
    f, g : arrays of shape (n,)
        How many clusters each point is in, and how far it is in any.
    mu : array of shape (n,)
        The multipliers μ of f = W⁻¹Ze, as they enter a certificate.
    objective, infeasibility : float
        Read them together: an infeasible point can lie below the optimum. Infeasibility is the
        largest violation of any constraint, those on f counted in memberships.
    multipliers : dict
        Those of links, sizes and added constraints, under names such as "max_size" and
        "inequality 0".
    penalty : float or None
        The last penalty of a multiplier method, kept for warm starts.
    N : array of shape (n, n) or None
        For the SDP, the multipliers of X ≥ 0, as they enter a certificate.
    model : Model or None
        For the SDP, the CVXPY problem, variables and constraints. It is not saved.
    cannot_link : array of shape (m, 2) or None
        The pairs of rows that added constraints keep apart. Rounding keeps them apart too.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> relaxed = neo.relax(problem, "sdp")
    >>> relaxed.f.round(2).tolist(), problem.is_feasible(relaxed.round())
    ([1.0, 1.0, 1.0, 1.0], True)
    """

    problem: Problem
    method: str
    Y: Floats
    f: Floats
    g: Floats
    mu: Floats
    objective: float
    infeasibility: float
    status: Status = Status.ITERATION_LIMIT
    history: Trace = field(default_factory=Trace)
    multipliers: dict[str, Floats] = field(default_factory=dict)
    penalty: float | None = None
    full_Z: Floats | None = None
    N: Floats | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    model: Any = field(default=None, metadata={"saved": False})
    cannot_link: Ints | None = None

    @classmethod
    def of(
        cls, problem: Problem, method: str, *, Y: Floats, f: Floats, mu: Floats, **rest: Any
    ) -> Relaxation:
        """From arrays over the clustered points alone. Without a g, the largest that f allows."""
        g = rest.pop("g", np.minimum(f, 1))
        Y, f, g, mu = (_all_rows(problem, array) for array in (Y, f, g, mu))
        for name in {"full_Z", "N"} & rest.keys():
            rest[name] = _all_rows(problem, _all_rows(problem, rest[name]).T)
        if pairs := rest.pop("cannot_link", None):
            rest["cannot_link"] = problem.active[np.array(pairs)]
        return cls(problem, method, Y, f, g, mu, **rest)

    @property
    def Z(self) -> Floats:
        """The n × n matrix of co-occurrence: the SDP's variable, or else Y Yᵀ."""
        if self.full_Z is not None:
            return self.full_Z
        _checks.fits("Z", len(self.Y), _LARGEST_Z, 8 * len(self.Y) ** 2, "its factor Y")
        return self.Y @ self.Y.T

    @property
    def trace(self) -> pd.DataFrame:
        """Objective, infeasibility, stationarity, penalty, evaluations and time, by outer step."""
        return self.history.to_frame()

    def round(self, rule: str = "best") -> Cover:
        """A cover that meets the budgets and the constraints.

        Parameters
        ----------
        rule : {"best", "counts", "top", "scaled"}
            "counts" gives point i about fᵢ clusters (Algorithm 6 of Whang, 2015), "top" takes
            the largest entries of W⁻¹Y, and "scaled" does so after giving the columns one height.
            "best" takes whichever has the least objective.

        Returns
        -------
        Cover

        Raises
        ------
        InputError
            If no rounding could be made to meet the constraints.

        References
        ----------
        Whang (2015), Algorithm 6.
        """
        rounding = rounding_of(self)
        problem = rounding.problem
        covers = [problem.cover(members) for members in rounding.by_rule(rule)]
        if feasible := [cover for cover in covers if problem.is_feasible(cover)]:
            return min(feasible, key=problem.objective)
        raise InputError(
            f"no rounding met the constraints ({'; '.join(problem.violations(covers[0]))}); "
            "loosen them, or search further with solve(problem, init=relaxation)"
        )

    def _summary(self) -> tuple[str, _display.Rows]:
        last = self.history.records[-1] if self.history.records else {}
        return f"Relaxation by {self.method} of {self.problem}", [
            ("objective", f"{self.objective:.7g} (not a bound)"),
            ("infeasibility", f"{self.infeasibility:.1e}"),
            ("status", f"{self.status}: {self.status.advice}"),
            ("rank", None if self.method == "sdp" else self.Y.shape[1]),
            ("evaluations", last.get("evaluations")),
            ("time", f"{last['time']:.3g} s" if last else None),
        ]

    def __repr__(self) -> str:
        return _display.text(*self._summary())

    def _repr_html_(self) -> str:
        return _display.html(*self._summary())


def rounding_of(relaxation: Relaxation, clock: Clock | None = None) -> Rounding:
    """The roundings of a relaxation, for its problem with the pairs that it keeps apart."""
    from neo_opt.relaxations.rounding import Rounding  # it loads Numba

    problem, rows = relaxation.problem, relaxation.problem.active
    if relaxation.cannot_link is not None:
        pairs = [(problem.labels[i], problem.labels[j]) for i, j in relaxation.cannot_link]
        problem = problem.constrained(cannot_link=pairs)
    return Rounding(problem, relaxation.Y[rows], relaxation.f[rows], relaxation.g[rows], clock)


def _all_rows(problem: Problem, array: Floats) -> Floats:
    if problem.n == len(problem.labels):
        return array
    padded = np.zeros((len(problem.labels), *array.shape[1:]))
    padded[problem.active] = array
    return padded
