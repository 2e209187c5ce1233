"""The bound of the semidefinite relaxation (Whang, 2015, §4.1), with n × n matrices.

`program` states the relaxation and its starts. `splitting` solves it, and
`schedule` says when that stops. `separation` finds cuts, and `inequalities` holds them with
the rows of loads. `distinct` holds those of a limit on similarity.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from neo_opt import _checks, _cost
from neo_opt.bounds.checking import Checked
from neo_opt.bounds.run import BoundRun, BuiltInBound, Steps, default_tol
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.semidefinite.schedule import Schedule
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
from neo_opt.bounds.spectral import Spectral
from neo_opt.checker import Floor
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_solvers import Step

CONSTRAINTS = (
    "min_size",
    "max_size",
    "memberships",
    "must_link",
    "cannot_link",
    "load",
    "share",
    "max_jaccard",
    "max_weighted_jaccard",
)


@dataclass(frozen=True)
class Semidefinite(BuiltInBound):
    """The bound of the semidefinite relaxation, under the constraints, for up to 8,000 points.

    Under a limit on work or time, the result is that of `Spectral` if that is higher.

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
    _name, _uses = "splitting", CONSTRAINTS

    def __post_init__(self) -> None:
        if not isinstance(self.cuts, bool | np.bool_):
            raise InputError(f"cuts must be True or False; got {type(self.cuts).__name__}")
        super().__post_init__()
        if self.max_steps is not None:
            _checks.integer("max_steps", self.max_steps, 0)

    def check_problem(self, problem: Problem) -> None:
        """Refuse more than 8,000 points."""
        check_size(problem, "Spectral()" + " and no cuts" * bool(self.cuts))

    def _least_work(self, problem: Problem) -> float:
        return _cost.useful_splitting_work(problem.n, problem.k)

    def _steps(self, run: BoundRun, work: _cost.Work) -> Steps:
        return run.with_cheaper(self, work, self._split(run, work), Spectral())

    def _split(self, run: BoundRun, work: _cost.Work) -> Steps:
        problem, program = run.problem, Program.capped(run.root.instance, run.objective)
        if program.cap == math.inf and not problem.constraints.stated(problem.budgets):
            program = Program(program.instance, None)  # so that the certificate is a root alone
        start = program.start(run.first_members(), run.given(), cuts=self.cuts)
        # A normalized cut is near −k, so a small share of it can be a large share of the gap.
        is_coarse = problem.n > 1000 and problem.kind != "normalized_cut"
        tol, proven = (
            self.tol or (1e-3 if is_coarse else default_tol(problem)),
            run.certificate.lower_bound,
        )

        def accuracy(bound: float) -> float:
            return tol * abs(bound) + 1e-11 * program.unit

        def has_converged(estimates: list[Estimate], infeasibility_cost: float) -> bool:
            last = estimates[-1]
            # What is proven may lie above this relaxation, if the start brought cuts.
            error = min(last.error, abs(last.objective - proven))
            return error + infeasibility_cost <= accuracy(last.bound)

        schedule = Schedule(
            has_converged,
            accuracy,
            width=3 * bool(self.cuts),
            target=run.cutoff(),
            max_steps=self.max_steps or (5_000 if problem.n <= 1000 else 1_000),
        )
        splitting = Splitting(program, run.root, start)
        for step in schedule.steps(splitting, Checked(Floor(), proven), work):
            yield Step(step.state.proof, step.record, step.status)


def check_size(problem: Problem, instead: str) -> None:
    """Refuse a problem whose matrices would not fit: the splitting's, two proofs and a check."""
    _checks.fits("the splitting", problem.n, _cost.MAX_POINTS, 8.0 * 8 * problem.n**2, instead)
