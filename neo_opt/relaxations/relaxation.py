"""A solved relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_opt import _checks, _display
from neo_opt._types import Floats
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Status, Trace

if TYPE_CHECKING:
    import pandas as pd

    from neo_opt.relaxations.sdp import Model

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
        Those of the added constraints, under names such as "inequality 0".
    penalty : float or None
        The last penalty of a multiplier method, kept for warm starts.
    N : array of shape (n, n) or None
        For the SDP, the multipliers of X ≥ 0, as they enter a certificate.
    model : Model or None
        For the SDP, the CVXPY problem, variables and constraints. It is not saved.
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
    model: Model | None = field(default=None, metadata={"saved": False})

    @classmethod
    def of(
        cls, problem: Problem, method: str, *, Y: Floats, f: Floats, mu: Floats, **rest: Any
    ) -> Relaxation:
        """From arrays over the clustered points alone. Without a g, the largest that f allows."""
        g = rest.pop("g", np.minimum(f, 1))
        Y, f, g, mu = (_all_rows(problem, array) for array in (Y, f, g, mu))
        for name in {"full_Z", "N"} & rest.keys():
            rest[name] = _all_rows(problem, _all_rows(problem, rest[name]).T)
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
        """A feasible cover.

        Parameters
        ----------
        rule : {"best", "counts", "top", "scaled"}
            "counts" gives point i about fᵢ clusters (Algorithm 6 of Whang, 2015), "top" takes
            the largest entries of W⁻¹Y, and "scaled" does so after giving the columns one height.
            "best" takes whichever has the least objective.
        """
        from neo_opt.relaxations.rounding import RULES, rounded

        rules = RULES if _checks.choice("rule", rule, ("best", *RULES)) == "best" else [rule]
        return self.problem.cover(min(rounded(self, rules), key=self.problem.value))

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


def _all_rows(problem: Problem, array: Floats) -> Floats:
    if problem.n == len(problem.labels):
        return array
    padded = np.zeros((len(problem.labels), *array.shape[1:]))
    padded[problem.active] = array
    return padded
