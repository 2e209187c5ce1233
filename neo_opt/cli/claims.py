"""The checks of ``neo-opt verify``, one for each claim of a result.

Certificates go to a checker. Only a bound from the enumeration, which has none, needs a solver.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

import neo_opt as neo
from neo_opt import _checks
from neo_opt.bounds.run import ideal
from neo_opt.cli import inputs
from neo_opt.cli.problems import unconstrained
from neo_opt.errors import CertificateError
from neo_opt.method import LEAST_TOL
from neo_opt.model.kernels import as_dense
from neo_solvers import Clock


class Check(NamedTuple):
    """`holds` is None for a claim that was neither confirmed nor refuted."""

    holds: bool | None
    finding: str

    def __str__(self) -> str:
        verdict = {True: "ok", False: "FAILED", None: "NOT CHECKED"}[self.holds]
        return f"{verdict}: {self.finding}"


def check_data(saved: neo.Problem, read: inputs.Input) -> Check:
    differs = Check(False, f"the saved problem is not that of the file ({read.description})")
    if tuple(read.data.labels) != tuple(saved.labels) or read.is_graph != (saved.graph is not None):
        return differs
    stated = unconstrained(
        read, 1, 0, 0, None if saved.kind in ("points", "kernel") else saved.kind
    )
    if stated.kind != saved.kind or stated.data.shape != saved.data.shape:
        return differs
    if not (np.array_equal(saved.weights, stated.weights) and _has_data(saved, stated)):
        return differs
    if not np.array_equal(saved.costs, stated.costs):
        return Check(False, "the saved costs are not those of --costs")
    if read.limits and _limits(saved) != _limits(saved.unconstrained().constrained(**read.limits)):
        return Check(False, "the saved loads and shares are not those of --load and --share")
    unseen = "; loads and shares were not compared" * bool(_limits(saved) and not read.limits)
    return Check(True, f"the same as in the file ({read.description}){unseen}")


def _limits(problem: neo.Problem) -> set[tuple[float, ...]]:
    return {(*a.tolist(), b) for _, a, b in problem.constraints.linear_rows()}


def _has_data(saved: neo.Problem, stated: neo.Problem) -> bool:
    """Whether the data are equal. Points may be shifted: release 0.1.0 saved them centred."""
    ours, theirs, origin = saved.data, stated.data, saved.weights.argmax()
    if saved.kind == "points":
        form = sparse.csr_array if sparse.issparse(ours) else as_dense
        ones, theirs = form(np.ones((saved.n, 1))), form(theirs)
        moved = (ours - ones @ ours[[origin]]) - (theirs - ones @ theirs[[origin]])
        return bool((abs(moved) - 1e-12 * (abs(ours) + ones @ abs(ours[[origin]]))).max() <= 0)
    return bool(abs(ours - theirs).max() == 0)


def check_cover(result: neo.Result) -> Check:
    cover = result.cover
    if violations := result.problem.violations(cover):
        is_admitted = result.status in (neo.Status.INFEASIBLE, neo.Status.TIME_LIMIT)
        return Check(
            is_admitted, "not feasible" + ", as saved" * is_admitted + f": {'; '.join(violations)}"
        )
    sizes = f"{cover.k:,} clusters, {cover.matrix.nnz:,} memberships"
    return Check(True, f"feasible: {sizes}, {len(cover.outliers()):,} unassigned")


def check_objective(result: neo.Result, objective: float) -> Check:
    if abs(result.objective - objective) <= _rounding(result.problem, objective):
        return Check(True, f"{objective:.10g}, as saved")
    return Check(False, f"it is {objective:.12g}, not the saved {result.objective:.12g}")


def check_certificate(result: neo.Result, exact: bool) -> tuple[Check, float | Fraction]:
    """Also the bound that it proves, which is a fraction if the check is `exact`."""
    problem, certificate = result.problem, result.certificate
    if certificate is None:
        return Check(True, f"none is saved; {problem.floor:g} needs no proof"), problem.floor
    try:
        proven = certificate.verify(problem, exact)
    except CertificateError as error:
        return Check(False, str(error)), problem.floor
    if exact:
        return Check(True, f"proves {proven} in exact arithmetic"), proven
    # It passed, so any more that it claims lies within the margin that it keeps for rounding.
    proven = max(proven, certificate.lower_bound)
    return Check(True, f"proves {proven:.10g} ({certificate.description})"), proven


def check_bound(
    result: neo.Result, objective: float, proven: float, seconds: float
) -> tuple[Check, float]:
    """Also the best bound that is now established."""
    problem, claim = result.problem, result.lower_bound
    for name, bound in (("saved", claim), ("proven", proven)):
        if not bound <= objective + _rounding(problem, objective):
            return Check(False, f"the {name} {bound:.10g} is above the objective"), problem.floor
    if claim <= proven:
        return Check(True, f"the saved {claim:.10g} is proven"), proven
    above = f"the saved {claim:.10g} is above the {proven:.10g} that the certificate proves"
    is_enumerated = result.settings.get("exact") or "not checkable" in str(result.proof)
    if not (is_enumerated and neo.Enumeration()._accepts(problem)):
        return Check(False, above), proven
    if not seconds:
        return Check(None, f"{above}; the enumeration was not repeated"), proven
    target, clock = claim - _rounding(problem, claim), Clock(_checks.seconds(seconds))
    covers, tol = (result.cover,) * (objective < math.inf), min(problem.gap(objective, claim), 0.5)
    context = neo.Context(clock=clock, tol=tol, covers=covers, certificate=result.certificate)
    for step in neo.Enumeration().steps(problem, context):
        cover, reached = (
            step.state.cover,
            max(proven, proven if step.state.proof is None else step.state.lower_bound),
        )
        if cover is not None and (found := problem.objective(cover)) < target:
            return Check(False, f"{above}, and a cover of {found:.10g} refutes it"), proven
        if reached >= target:
            break
    else:
        stopped = f"a new enumeration reached {reached:.10g}; raise --time-limit"
        return Check(None, f"{above}; {stopped}"), reached
    return Check(True, f"{above}; a new exact search confirms it"), min(claim, reached)


def check_optimal(result: neo.Result, objective: float, proven: float, most: float) -> Check:
    """The file's own tolerance counts only up to `most`, that of --tol."""
    problem, tol = result.problem, result.settings.get("tol", 1e-6)
    most = _checks.number("--tol", most, 0, 1, ends="[)")
    if not (isinstance(tol, int | float) and 0 <= tol < 1):
        return Check(False, f"the saved tolerance {tol!r} is not in [0, 1)")
    lowered, tol = objective - _rounding(problem, objective), max(tol, LEAST_TOL)
    gap = problem.gap(lowered, proven)
    if gap <= min(tol, most):
        return Check(True, f"the gap is closed to {min(tol, most):g}")
    if gap <= tol:
        return Check(
            None, f"a gap of {gap:.3g} is within the saved {tol:g}, but not --tol {most:g}"
        )
    if problem.gap(lowered, result.lower_bound) <= tol:
        return Check(None, "it rests on the saved bound")
    return Check(False, f"the saved gap is above the tolerance of {tol:g}")


def _rounding(problem: neo.Problem, objective: float) -> float:
    """How far two sound computations of an objective may differ."""
    if not math.isfinite(objective):
        return 0.0
    return 1e-10 * abs(objective - ideal(problem)) + 1e-14 * abs(objective)
