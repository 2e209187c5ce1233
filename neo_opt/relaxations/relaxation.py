"""A solved relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_opt import _checks, _display
from neo_opt._types import Floats, Ints
from neo_opt.errors import InputError, warn
from neo_opt.model.constraints import Limit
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
        Those of links, limits and added constraints, under names such as "max_size", "min_load 0"
        and "inequality 0". A load's or a share's row is scaled to entries of about 1.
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


def warn_of_dropped(relaxation: Relaxation, problem: Problem) -> str | None:
    """Warn if a start was relaxed under a model that `problem` does not state. Returns the text."""
    # Files of earlier releases name only the added constraints, by their multipliers.
    names = [*relaxation.settings.get("additions", ()), *relaxation.multipliers]
    kinds = {name.split()[0] for name in names}
    added = [f"{kind}=" for kind in ("term", "equality", "inequality") if kind in kinds]
    lacking = _lacking(relaxation.problem, problem)
    if not (added or lacking):
        return None
    remedies = ["pass relaxation.problem, which has its constraints"] * bool(lacking)
    remedies += [
        "state what was added by Problem.constrained or Problem.from_quadratic, or else take "
        "relaxation.round(), which has no bound"
    ] * bool(added)
    warn(
        text := f"init was relaxed with {', '.join(lacking + added)}, which this problem lacks, "
        f"so the answer is for the problem without that. To keep it, {'; and '.join(remedies)}. "
        "For a mere start, pass init=relaxation.round()"
    )
    return text


def _lacking(relaxed: Problem, problem: Problem) -> list[str]:
    """The names of the constraints that are tighter in `relaxed`, or on other points."""
    old, new = relaxed.constraints, problem.constraints
    stated = old.stated(relaxed.budgets)
    if not stated or _clustered(relaxed) != _clustered(problem):
        return stated

    def keeps(olds: tuple[Limit, ...], news: tuple[Limit, ...]) -> bool:
        alike = ([y for y in news if np.array_equal(x.values, y.values)] for x in olds)
        return all(
            max((y.low for y in ys), default=-np.inf) >= x.low
            and min((y.high for y in ys), default=np.inf) <= x.high
            for x, ys in zip(olds, alike, strict=True)
        )

    is_kept = {
        "min_size": new.min_size >= old.min_size,
        "max_size": new.max_size <= old.max_size,
        "memberships": np.all((new.low >= old.low) & (new.high.clip(0, relaxed.k) <= old.high)),
        "must_link": np.equal(*new.components()[old.together.T]).all(),
        "cannot_link": set(map(tuple, old.apart)) <= set(map(tuple, new.apart)),
        "max_jaccard": new.max_jaccard <= old.max_jaccard,
        "max_weighted_jaccard": new.max_weighted_jaccard <= old.max_weighted_jaccard,
        "load": keeps(old.loads, new.loads),
        "share": keeps(old.shares, new.shares),
    }
    return [name for name in stated if not is_kept[name]]


def _clustered(problem: Problem) -> list[Any]:
    return [problem.labels[row] for row in problem.active]


def _all_rows(problem: Problem, array: Floats) -> Floats:
    if problem.n == len(problem.labels):
        return array
    padded = np.zeros((len(problem.labels), *array.shape[1:]))
    padded[problem.active] = array
    return padded
