"""The exact search as a method: from an incumbent and a bound to a closed gap."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.bounds.enumeration.layout import Layout
from neo_opt.bounds.enumeration.rounds import round_steps
from neo_opt.errors import InputError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step
from neo_solvers.tree import Search

MAX_POINTS = 500
MAX_DECISIONS = 10_000

# Objectives that differ by no more than this share are equal but for rounding.
_ROUNDING = 1e-12
_SECONDS_A_STEP = 0.05


@dataclass(frozen=True)
class Proof:
    """The best cover so far, a bound on every feasible cover, and the nodes searched."""

    members: Members
    objective: float
    lower_bound: float
    nodes: int = 0


def check_size(problem: Problem) -> None:
    """Refuse a problem that is far past what the search could finish."""
    if not _fits(problem):
        raise TooLargeError(
            f"the exact search takes at most {MAX_POINTS:,} points, and n × k up to "
            f"{MAX_DECISIONS:,}; this problem has n = {problem.n:,} and k = {problem.k:,}, and its "
            "time grows exponentially. Use solve without exact=True, which bounds the gap instead."
        )


def exact_steps(
    problem: Problem, incumbent: Members, lower_bound: float, tol: float, clock: Clock
) -> Iterator[Step[Proof]]:
    """Improve a feasible cover and a valid bound until their gap is at most `tol`.

    Yields
    ------
    Step
        The start, then each better cover and the bound every so often. The last has
        `Status.OPTIMAL` if the gap is closed, the clock's status if that stopped the search, and
        `Status.INACCURATE` if the search ended but rounding error keeps the gap open. A problem
        past `check_size` ends at its start with `Status.TIME_LIMIT`, or is refused if there is no
        limit.
    """
    tol = _checks.number("tol", tol, 0, 1, ends="[)")
    if violations := problem.budgets.violations(incumbent):
        raise InputError(f"the exact search needs a feasible start; got {', '.join(violations)}")
    if clock.remaining == math.inf:
        check_size(problem)
    objective = problem.value(incumbent)
    start = Proof(incumbent, objective, min(max(lower_bound, problem.floor), objective))

    shown, due = start, -math.inf
    for proof, ending in _proofs(problem, start, tol):
        gap = problem.gap(proof.objective, proof.lower_bound)
        status = Status.OPTIMAL if gap <= tol else ending or clock.stopped
        if status or proof.objective < shown.objective or time.monotonic() >= due:
            record = {"objective": proof.objective, "lower_bound": proof.lower_bound}
            yield Step(proof, record | {"gap": gap, "nodes": proof.nodes}, status)
            shown, due = proof, time.monotonic() + _SECONDS_A_STEP
        if status:
            return


def _fits(problem: Problem) -> bool:
    return problem.n <= MAX_POINTS and problem.n * problem.k <= MAX_DECISIONS


def _proofs(problem: Problem, start: Proof, tol: float) -> Iterator[tuple[Proof, Status | None]]:
    """Each state of the search in the problem's terms, and the status should it end there open."""
    yield start, None if _fits(problem) else Status.TIME_LIMIT
    layout = Layout.of(problem)

    def cutoff(objective: float) -> float:
        size = abs(objective - layout.zero)
        return objective - max(0.99 * tol * size - 2 * layout.noise, layout.noise, _ROUNDING * size)

    members, objective, bound = start.members, start.objective, start.lower_bound
    seen = members.toarray()[layout.order]
    for step in round_steps(layout, Search(seen, objective, bound), cutoff):
        search = step.state
        if search.solution is not seen:
            seen = search.solution
            found = sparse.csr_array(seen[np.argsort(layout.order)])
            if (value := problem.value(found)) < objective:
                members, objective = found, value
        bound = min(max(bound, search.lower_bound - layout.noise), objective)
        if step.status is Status.OPTIMAL:
            size = abs(objective - layout.zero)
            # No gap can be measured against an objective that is itself rounding error.
            if size <= layout.noise or objective - bound <= 10 * _ROUNDING * size:
                bound = objective
        yield Proof(members, objective, bound, search.nodes), step.status and Status.INACCURATE
