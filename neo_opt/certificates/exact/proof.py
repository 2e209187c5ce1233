"""The exact search as a method: from an incumbent and a bound to a closed gap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.certificates.exact.links import LinkSearch
from neo_opt.certificates.exact.scatter import ScatterSearch
from neo_opt.errors import InputError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step
from neo_solvers.tree import Search

MAX_POINTS = 2_000
MAX_DECISIONS = 50_000


@dataclass(frozen=True)
class Proof:
    """The best cover so far, a bound on every feasible cover, and the nodes searched."""

    members: Members
    objective: float
    lower_bound: float
    nodes: int


def check_size(problem: Problem) -> None:
    """Refuse a problem that is far past what the search could finish."""
    if problem.n > MAX_POINTS or problem.n * problem.k > MAX_DECISIONS:
        raise TooLargeError("too large")


def exact_steps(
    problem: Problem, incumbent: Members, lower_bound: float, tol: float, clock: Clock
) -> Iterator[Step[Proof]]:
    tol = _checks.number("tol", tol, 0, 1, ends="[)")
    if violations := problem.budgets.violations(incumbent):
        raise InputError(f"the exact search needs a feasible start; got {', '.join(violations)}")
    check_size(problem)

    def report(proof: Proof, finished: bool = False) -> Step[Proof]:
        gap = problem.gap(proof.objective, proof.lower_bound)
        record = {
            "objective": proof.objective,
            "lower_bound": proof.lower_bound,
            "gap": gap,
            "nodes": proof.nodes,
        }
        status = Status.OPTIMAL if gap <= tol else Status.INACCURATE if finished else clock.stopped
        return Step(proof, record, status)

    members, objective = incumbent, problem.value(incumbent)
    bound = min(max(lower_bound, problem.floor), objective)
    yield (step := report(Proof(members, objective, bound, 0)))
    if step.status is not None:
        return

    method = ScatterSearch(problem) if problem.graph is None else LinkSearch(problem)
    zero = problem.floor if problem.kind == "normalized_cut" else 0.0

    def cutoff(value: float) -> float:
        return value - max(0.99 * tol * abs(value - zero), method.noise)

    seen = incumbent.toarray()[method.order]
    for inner in method.steps(Search(seen, objective, bound), cutoff):
        search = inner.state
        if search.solution is not seen:
            seen = search.solution
            found = sparse.csr_array(seen[np.argsort(method.order)])
            if (value := problem.value(found)) < objective:
                members, objective = found, value
        bound = objective if search.lower_bound >= objective - method.noise else search.lower_bound
        yield (
            step := report(Proof(members, objective, bound, search.nodes), inner.status is not None)
        )
        if step.status is not None:
            return
