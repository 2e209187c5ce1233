"""What all bounds do alike: keep a budget, aim at the incumbent, and label their steps."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np

from neo_opt import _checks, _cost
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


class BoundRun:
    """One run of a bound on a problem.

    Attributes
    ----------
    work : Work
        What the run may still spend.
    objective : float
        That of the best feasible cover; infinite if none is known.
    target : float
        The bound that proves that cover optimal.
    """

    def __init__(self, problem: Problem, context: Context, work: float = math.inf) -> None:
        self.problem, self.context, self.clock = problem, context, context.clock
        self.work = _cost.Work(_cost.bound_work(work, context.effort), context.clock)
        self.objective = problem.objective(context.covers[0]) if context.covers else math.inf
        self.target = cutoff(problem, self.objective, context.tol)

    def first_members(self) -> Members:
        """The cover at which the bound starts. It need not meet the constraints."""
        if self.context.covers:
            return self.problem.members(self.context.covers[0])
        free = self.problem.unconstrained().balanced()
        members = start(free, np.random.default_rng(0), self.clock)
        return run(iterative_steps(free, members), clock=self.clock, max_steps=10).state

    def given(self, certificate: Certificate | None) -> Certificate | None:
        """The multipliers of a relaxation from ``init=``, or else the certificate's if they fit."""
        if self.context.relaxation is not None:
            return multipliers_of(self.context.relaxation, self.problem)
        return certificate if certificate and len(certificate.mu) == self.problem.n else None

    def first_step(self, is_last: bool = False) -> Generator[Step[Certificate], None, Certificate]:
        """Yield and return the trivial bound, or what the multipliers of ``init=`` prove."""
        best = prove.trivial(self.problem)
        if given := self.given(self.context.certificate):
            best = prove.better(best, prove.given(self.problem, given))
        yield Step(best, {}, Status.ITERATION_LIMIT if is_last else None)
        return best

    def labelled(self, name: str, steps: Iterable[Step]) -> Iterator[Step[Certificate]]:
        """The steps up to the target, on one BLAS thread, with name and status in each state."""
        with one_blas_thread():
            for step in steps:
                status = Status.CONVERGED if step.state.lower_bound >= self.target else step.status
                certificate = replace(step.state, method=name, status=status or Status.RUNNING)
                yield Step(certificate, step.record, status)
                if status:
                    return


def check_settings(work: float, tol: float | None = None) -> None:
    if tol is not None:
        _checks.number("tol", tol, 0, 1, ends="()")
    if work != math.inf:
        _checks.number("work", work, 0)


def default_tol(problem: Problem) -> float:
    """How near its own best a bound gets, relative to its size, unless the user says."""
    return 1e-6 if problem.n <= 200 else 1e-4


def ideal(problem: Problem) -> float:
    """The objective from which a gap is measured."""
    return problem.floor if problem.kind == "normalized_cut" else 0.0


def cutoff(problem: Problem, objective: float, tol: float) -> float:
    """The bound that proves a cover of this objective optimal, with a little to spare."""
    if objective == math.inf:
        return objective
    return objective - 0.99 * tol * abs(objective - ideal(problem))


def multipliers_of(relaxation: Relaxation, problem: Problem) -> Certificate:
    """A draft with the relaxation's multipliers of the points that are clustered."""
    rows, N = problem.active, relaxation.N
    return prove.draft(problem, relaxation.mu[rows], N=None if N is None else N[np.ix_(rows, rows)])
