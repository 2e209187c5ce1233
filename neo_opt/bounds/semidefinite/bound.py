"""`Semidefinite`, and the steps at the root, with which `BranchAndCut` begins too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from neo_opt import _checks, _cost
from neo_opt._cost import Work
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.common import (
    check_settings,
    cutoff,
    first_members,
    given_multipliers,
    given_steps,
    incumbent,
    labelled,
)
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
from neo_opt.bounds.semidefinite.steps import Schedule
from neo_opt.bounds.semidefinite.whole import WholeProgram
from neo_opt.bounds.spectral import Spectral
from neo_opt.errors import InputError
from neo_opt.method import Bound, Context
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

MAX_POINTS = 8_000


@dataclass(frozen=True)
class Semidefinite(Bound):
    """The bound of the semidefinite relaxation, under the constraints, for up to 8,000 points.

    If the work or the time is too short for it to pay, the result is that of `Spectral`.

    Parameters
    ----------
    cuts : bool
        Add pair and triangle inequalities. They close much of the gap, but take more steps.
    tol : float, optional
        Stop when the bound seems this near the relaxation's optimum, relative to its size. By
        default 1e-6 up to 200 points and 1e-4 beyond; but 1e-3 past 1,000 points, unless the
        objective is the normalized cut.
    max_steps : int, optional
        By default 5,000 up to 1,000 points, and 1,000 beyond.
    work : float
        The budget, in nominal seconds of one core, which ``effort`` scales.

    References
    ----------
    Whang (2015), §4.1; Hou, Whang, Gleich and Dhillon (2015a); Peng and Wei (2007).

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_graph(neo.datasets.karate(), k=2, weighted=False)
    >>> round(neo.certify(problem, method=neo.Semidefinite(cuts=True)).lower_bound, 4)
    -1.7436
    """

    cuts: bool = False
    tol: float | None = None
    max_steps: int | None = None
    work: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.cuts, bool | np.bool_):
            raise InputError(f"cuts must be True or False; got {type(self.cuts).__name__}")
        check_settings(self.tol, self.work)
        if self.max_steps is not None:
            _checks.integer("max_steps", self.max_steps, 0)

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Certificate]]:
        """A step each of the splitting, with the best certificate so far."""
        check_size(problem, "Spectral()" + " and no cuts" * bool(self.cuts))
        work = Work(_cost.bound_work(self.work, context.effort), context.clock)
        target = cutoff(problem, incumbent(problem, context), context.tol)
        if self.max_steps != 0 and (
            limit := work.forbids(_cost.useful_splitting_work(problem.n, problem.k))
        ):
            return spectral_instead(problem, context, work, limit)
        return labelled("splitting", self._steps(problem, context, work, target), target)

    def _steps(
        self, problem: Problem, context: Context, work: Work, target: float
    ) -> Iterator[Step[Certificate]]:
        if self.max_steps == 0:
            yield from given_steps(problem, context, Status.ITERATION_LIMIT)
            return
        best = yield from given_steps(problem, context)
        program = WholeProgram.of(problem).capped(incumbent(problem, context))
        leaf = program.start(first_members(problem, context))
        if (given := given_multipliers(problem, context)) is not None:
            leaf = program.restart(given, leaf, cuts=self.cuts)
        tol, proven = self.tol or _default_tol(problem), best.lower_bound

        def accuracy(bound: float) -> float:
            return tol * abs(bound) + 1e-11 * program.unit

        def has_converged(estimates: Sequence[Estimate], infeasibility_cost: float) -> bool:
            last = estimates[-1]
            # What is proven may lie above this relaxation, if the start brought cuts.
            error = min(last.error, abs(last.objective - proven))
            return error + infeasibility_cost <= accuracy(last.bound)

        schedule = Schedule(
            partial(program.proven_root, lowering=bool(self.cuts)),
            has_converged,
            accuracy,
            width=3 * bool(self.cuts),
            target=target,
            max_steps=self.max_steps or (5_000 if problem.n <= 1000 else 1_000),
        )
        yield from schedule.steps(Splitting(program, leaf, np.random.default_rng(0)), best, work)


def check_size(problem: Problem, instead: str) -> None:
    """Refuse a problem whose matrices would not fit: the splitting's, two proofs and a check."""
    _checks.fits("the splitting", problem.n, MAX_POINTS, 8.0 * 8 * problem.n**2, instead)


def spectral_instead(
    problem: Problem, context: Context, work: Work, limit: Status
) -> Iterator[Step[Certificate]]:
    """The spectral bound, which ends with the limit that ruled out the splitting."""
    target = cutoff(problem, incumbent(problem, context), context.tol)
    spectral = Spectral(work=min(work.units, _cost.SPECTRAL_WORK))
    for step in spectral.steps(problem, replace(context, effort=1)):
        if step.status is Status.CONVERGED and step.state.lower_bound < target:
            step = Step(replace(step.state, status=limit), step.record, limit)
        yield step


def _default_tol(problem: Problem) -> float:
    if problem.n <= 200:
        return 1e-6
    # A normalized cut is near −k, so a small share of it can be a large share of the gap.
    return 1e-3 if problem.n > 1000 and problem.kind != "normalized_cut" else 1e-4
