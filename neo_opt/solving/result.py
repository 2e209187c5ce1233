"""A clustering, and what is known of its distance from the optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from neo_opt import _display
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_solvers import Status, Trace

if TYPE_CHECKING:
    import pandas as pd

    from neo_opt.bounds.certificate import Certificate

__all__ = ["Result", "Status"]

# A cluster with this share of the points holds "nearly everything".
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible cover of a problem, with a lower bound on the objective of every other.

    Attributes
    ----------
    cover : Cover
        Rows are in the order of the input.
    objective, lower_bound : float
        The optimum lies between them.
    status : Status
        `Status.OPTIMAL` only when that is proven.
    certificate : Certificate or None
        A bound that can be checked. An exact search raises `lower_bound` above it.
    proof : str
        The kind of bound that `lower_bound` is, and what it assumes.
    elapsed : float
        Seconds.
    settings : dict
        The method and its arguments, the seed included; under "unmet", any limit that was not met.
    """

    problem: Problem
    cover: Cover
    objective: float
    lower_bound: float
    status: Status
    certificate: Certificate | None = None
    proof: str = "trivial"
    history: Trace = field(default_factory=Trace)
    elapsed: float = 0.0
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        """The most by which the cover can miss the optimum, as a share: see `Problem.gap`."""
        return self.problem.gap(self.objective, self.lower_bound)

    @property
    def trace(self) -> pd.DataFrame:
        """The best ``objective`` and ``lower_bound`` over ``time``, a row a step."""
        return self.history.to_frame()

    @property
    def notes(self) -> list[str]:
        """Each limit that was not met, and each way in which the cover is degenerate."""
        problem, notes = self.problem, list(self.settings.get("unmet", ()))
        if copies := problem.k - self.cover.n_distinct:
            notes.append(f"{copies:,} cluster(s) are copies of another; max_jaccard= forbids that")
        share = self.cover.sizes.max() / problem.n
        if problem.k > 1 and share >= _NEARLY_ALL:
            notes.append(f"one cluster holds {share:.0%} of the points; max_size= caps that")
        return notes

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result, with its problem and certificate, to a file that `load` reads."""
        from neo_opt.archive import save

        save(self, path)

    def _summary(self) -> tuple[str, _display.Rows]:
        problem, cover = self.problem, self.cover
        has_bound = math.isfinite(self.lower_bound)
        title = f"NEO clustering: {problem.kind.replace('_', ' ')}, n={problem.n:,}, k={cover.k:,}"
        several, none = (cover.counts > 1).sum(), (cover.counts == 0).sum()
        return title, [
            ("objective", self.objective),
            ("lower bound", f"{self.lower_bound:.7g} ({self.proof})" if has_bound else "none"),
            ("gap", _percent(self.gap)),
            ("status", f"{self.status}: {self.status.advice}"),
            ("clusters", f"{cover.n_distinct:,} distinct, the largest of {cover.sizes.max():,}"),
            ("alpha", f"{_budget(problem.alpha, problem.alpha_rule)}; {several:,} in several"),
            ("beta", f"{_budget(problem.beta, problem.beta_rule)}; {none:,} in none"),
            ("time", f"{self.elapsed:,.2f} s"),
            *(("note", note) for note in self.notes),
        ]

    def __repr__(self) -> str:
        return _display.text(*self._summary())

    def _repr_html_(self) -> str:
        return _display.html(*self._summary())


def _percent(gap: float) -> str:
    """A gap that is open never prints as zero."""
    if not math.isfinite(gap):
        return "unknown"
    return f"{100 * gap:.1g}%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def _budget(value: float, rule: str | None) -> str:
    return f"{value:.4g}" if rule is None else f"{value:.4g} (estimated: {rule})"
