"""What the bounds do alike: check their settings, read the incumbent, and label their steps."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np

from neo_opt import _checks
from neo_opt._parallel import one_blas_thread
from neo_opt._types import Members
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import Certificate
from neo_opt.method import Context
from neo_opt.model.problem import Problem
from neo_opt.primal.kmeans import iterative_steps
from neo_opt.primal.starts import start
from neo_opt.relaxations.relaxation import Relaxation
from neo_solvers import Status, Step, run


def check_settings(tol: float | None, work: float) -> None:
    if tol is not None:
        _checks.number("tol", tol, 0, 1, ends="()")
    if work != math.inf:
        _checks.number("work", work, 0)


def incumbent(problem: Problem, context: Context) -> float:
    """The objective of the best feasible cover; infinite if none is known."""
    return problem.objective(context.covers[0]) if context.covers else math.inf


def first_members(problem: Problem, context: Context) -> Members:
    """The cover at which a bound starts. It need not meet the constraints."""
    if context.covers:
        return problem.members(context.covers[0])
    free = problem.unconstrained().balanced()
    members = start(free, np.random.default_rng(0), context.clock)
    return run(iterative_steps(free, members), clock=context.clock, max_steps=10).state


def ideal(problem: Problem) -> float:
    """The objective from which a gap is measured."""
    return problem.floor if problem.kind == "normalized_cut" else 0.0


def cutoff(problem: Problem, objective: float, tol: float) -> float:
    """The bound that proves a cover of this objective optimal, with a little to spare."""
    if objective == math.inf:
        return objective
    return objective - 0.99 * tol * abs(objective - ideal(problem))


def given_multipliers(problem: Problem, context: Context) -> Certificate | None:
    """The multipliers that ``init=`` brought, if they are for as many points."""
    if context.relaxation is not None:
        return relaxation_multipliers(problem, context.relaxation)
    given = context.certificate
    return given if given is not None and len(given.mu) == problem.n else None


def relaxation_multipliers(problem: Problem, relaxation: Relaxation) -> Certificate:
    rows, N = problem.active, relaxation.N
    return prove.draft(problem, relaxation.mu[rows], N=None if N is None else N[np.ix_(rows, rows)])


def given_steps(
    problem: Problem, context: Context, status: Status | None = None
) -> Generator[Step[Certificate], None, Certificate]:
    """A first step, with the trivial bound or what the given multipliers prove; and its state."""
    best = prove.trivial(problem)
    if (given := given_multipliers(problem, context)) is not None:
        best = prove.better(best, prove.given(problem, given))
    yield Step(best, {}, status)
    return best


def labelled(
    method: str, steps: Iterable[Step[Certificate]], target: float = math.inf
) -> Iterator[Step[Certificate]]:
    """The steps, on one BLAS thread, with method and status in each certificate, up to a target."""
    with one_blas_thread():
        for step in steps:
            bound = step.state.lower_bound
            status = Status.CONVERGED if bound >= target else step.status
            certificate = replace(step.state, method=method, status=status or Status.RUNNING)
            yield Step(certificate, step.record, status)
            if status:
                return
