"""A solved relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from neo_opt._types import Floats
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Status, Trace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """A point of a relaxed program. Its objective is not a bound: `certify` gives those.

    Rows are in the order of the input; those of isolated nodes are zero.

    Attributes
    ----------
    Y : array of shape (n, rank)
        The factor of Z = Y Yᵀ. Its columns are soft clusters.
    f, g : arrays of shape (n,)
        How many clusters each point is in, and how far it is in any.
    mu : array of shape (n,)
        The multipliers μ of W⁻¹Ze = f, as they enter a certificate.
    objective, infeasibility : float
        Read them together: an infeasible point can lie below the optimum.
    penalty : float or None
        The last penalty of a multiplier method, kept for warm starts.
    """

    problem: Problem
    method: str
    Y: Floats
    f: Floats
    g: Floats
    mu: Floats
    objective: float
    infeasibility: float
    status: Status
    history: Trace = field(default_factory=Trace)
    penalty: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def trace(self) -> pd.DataFrame:
        """The solver's figures, a row an outer step."""
        return self.history.to_frame()

    def round(self, rule: str = "best") -> Cover:
        """A feasible cover."""
        raise NotImplementedError
