"""The bound of the semidefinite relaxation (Whang, 2015, §4.1), with n × n matrices.

`program` states the relaxation and makes proofs of its multipliers. `splitting` solves it, and
`schedule` says when that stops. `separation` finds cuts, and `inequalities` holds them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from neo_opt import _checks, _cost
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.run import BoundRun, check_settings, default_tol
from neo_opt.bounds.semidefinite.program import WholeProgram
from neo_opt.bounds.semidefinite.schedule import Schedule
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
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
        check_settings(self.work, self.tol)
        if self.max_steps is not None:
            _checks.integer("max_steps", self.max_steps, 0)

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Certificate]]:
        """A step each of the splitting, with the best certificate so far."""
        check_size(problem, "Spectral()" + " and no cuts" * bool(self.cuts))
        run = BoundRun(problem, context, self.work)
        if self.max_steps != 0 and (steps := spectral_instead(run)):
            return steps
        return run.labelled("splitting", self._steps(problem, run))

    def _steps(self, problem: Problem, run: BoundRun) -> Iterator[Step[Certificate]]:
        best = yield from run.first_step(is_last=self.max_steps == 0)
        program = WholeProgram.capped(problem, run.objective)
        start, given = program.start(run.first_members()), run.given(run.context.certificate)
        start = program.restart(given, start, cuts=self.cuts)
        # A normalized cut is near −k, so a small share of it can be a large share of the gap.
        is_coarse = problem.n > 1000 and problem.kind != "normalized_cut"
        tol, proven = self.tol or (1e-3 if is_coarse else default_tol(problem)), best.lower_bound

        def accuracy(bound: float) -> float:
            return tol * abs(bound) + 1e-11 * program.unit

        def has_converged(estimates: list[Estimate], infeasibility_cost: float) -> bool:
            last = estimates[-1]
            # What is proven may lie above this relaxation, if the start brought cuts.
            error = min(last.error, abs(last.objective - proven))
            return error + infeasibility_cost <= accuracy(last.bound)

        schedule = Schedule(
            partial(program.proven_root, lowering=bool(self.cuts)),
            has_converged,
            accuracy,
            width=3 * bool(self.cuts),
            target=run.target,
            max_steps=self.max_steps or (5_000 if problem.n <= 1000 else 1_000),
        )
        yield from schedule.steps(Splitting(program, start), best, run.work)


def check_size(problem: Problem, instead: str) -> None:
    """Refuse a problem whose matrices would not fit: the splitting's, two proofs and a check."""
    _checks.fits("the splitting", problem.n, MAX_POINTS, 8.0 * 8 * problem.n**2, instead)


def spectral_instead(run: BoundRun) -> Iterator[Step[Certificate]] | None:
    """The spectral bound, if a limit rules out the splitting. It then ends with that limit."""
    limit = run.work.forbids(_cost.useful_splitting_work(run.problem.n, run.problem.k))
    if limit is None:
        return None
    spectral = Spectral(work=min(run.work.units, _cost.SPECTRAL_WORK))
    steps = spectral.steps(run.problem, replace(run.context, effort=1))
    limited = (replace(x, status=limit) if x.status is Status.CONVERGED else x for x in steps)
    return run.labelled("spectral", limited)
