"""The front door to bounds: it chooses a method by size, and runs it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from neo_opt import _checks
from neo_opt._cost import Work
from neo_opt._parallel import one_blas_thread
from neo_opt._types import Floats, Members
from neo_opt.bounds import dense, prove
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.spectral import Spectral, spectral_steps
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem, require_problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.relaxation import Relaxation
from neo_solvers import Callback, Clock, Status, Step, run

Start: TypeAlias = Members | Relaxation | Certificate | None

_METHODS = ("auto", "splitting", "spectral", "sdp")
_LEAST_WORK = 0.05  # so that a small problem always gets some bound
_SPECTRAL_WORK = 60.0  # its rounds grow, and the last ones gain little
_USEFUL_STEPS = 15  # in fewer, the splitting does not overtake the spectral bound


def certify(
    problem: Problem,
    cuts: bool = False,
    *,
    method: str = "auto",
    init: Any = None,
    tol: float | None = None,
    max_steps: int | None = None,
    time_limit: float | None = None,
    callback: Callback[Certificate] | None = None,
    progress: bool | None = None,
) -> Certificate:
    """A lower bound on the objective of every feasible cover, with its proof.

    The bound holds however the run ends: a limit or Ctrl-C returns the best one proven so far.

    Parameters
    ----------
    cuts : bool
        Add pair and triangle inequalities to the splitting. They close much of the gap, and all of
        it on some small problems, but take many more steps.
    method : {"auto", "splitting", "spectral", "sdp"}
        "splitting" solves the semidefinite relaxation, for up to 8,000 points. "spectral" is a
        weaker bound in O(nk + edges) memory. "auto" is the first where it fits, and else the
        second. "sdp" takes the duals from CVXPY and SCS, and is far slower.
    init : Relaxation, Certificate, Result, Cover or 0/1 matrix, optional
        A warm start for the splitting. The multipliers of a relaxation or a certificate are tried
        first as they are, so with ``max_steps=0`` the result is what they prove.
    tol : float, optional
        Stop when the bound seems this near the best that the method can reach, relative to its
        size. By default 1e-6 up to 200 points and 1e-4 beyond; but 1e-3 for the splitting past
        1,000 points, unless the objective is the normalized cut.
    max_steps, time_limit : optional
        Limits on the steps of the splitting or of SCS, and on seconds.
    callback : function, optional
        Gets each `Step`, whose state is the best certificate, and stops the run by returning True.
    progress : bool, optional
        Whether a long run shows a bar. By default it does in terminals and notebooks.

    Raises
    ------
    TooLargeError
        At once, if cuts or a dense method are asked of a problem past their size.
    """
    require_problem("certify", problem)
    if not isinstance(cuts, bool | np.bool_):
        raise InputError(f"cuts must be True or False; got {type(cuts).__name__}")
    if _checks.choice("method", method, _METHODS) in ("spectral", "sdp") and cuts:
        raise InputError(f'cuts need method="splitting"; got method="{method}"')
    return certify_on(
        Clock(_checks.seconds(time_limit)),
        problem,
        method=method,
        start=_start(problem, init),
        cuts=bool(cuts),
        tol=None if tol is None else _checks.number("tol", tol, 0, 1, ends="()"),
        max_steps=None if max_steps is None else _checks.integer("max_steps", max_steps, 0),
        callback=callback,
        progress=progress,
    )


def certify_on(
    clock: Clock,
    problem: Problem,
    *,
    work: float = math.inf,
    start: Start = None,
    target: float = math.inf,
    method: str = "auto",
    cuts: bool = False,
    tol: float | None = None,
    max_steps: int | None = None,
    callback: Callback[Certificate] | None = None,
    progress: bool | None = False,
) -> Certificate:
    """`certify` as a stage of a larger job.

    Parameters
    ----------
    work
        The budget. It is counted, not timed, so results repeat; a unit is about a second of a core.
    target
        A bound that is good enough: the run ends once it is reached.
    """
    n, budget, limit = problem.n, Work(max(work, _LEAST_WORK), clock), None
    if method == "auto":
        step = dense.step_work(n, width=problem.k + 8)  # the rank of X is often about k
        limit = budget.forbids(_USEFUL_STEPS * step + 2 * prove.dense_work(n))
        method = "splitting" if cuts or (n <= dense.LIMIT and not limit) else "spectral"
    if method == "splitting":
        instead = 'method="spectral"' + (" without cuts" if cuts else "")
        _checks.fits("the splitting", n, dense.LIMIT, dense.peak_bytes(n), instead)
    tol = tol or _default_tol(problem, method)
    job = _Job(problem, clock, budget, method, start, cuts, tol, target, max_steps)
    with one_blas_thread():
        outcome = run(job.steps(), clock=clock, callback=callback, progress=progress, name="bound")
    status = outcome.status
    if limit and method == "spectral" and n <= dense.LIMIT and status is Status.CONVERGED:
        status = status if outcome.state.lower_bound >= target else limit
    return replace(outcome.state, method=method, status=status, history=outcome.trace)


@dataclass
class _Job:
    """One search for a bound, and the best certificate that it has found."""

    problem: Problem
    clock: Clock
    work: Work
    method: str
    start: Start
    cuts: bool
    tol: float
    target: float
    max_steps: int | None

    def steps(self) -> Iterator[Step[Certificate]]:
        for step in self._stages():
            self.best, bound = step.state, step.state.lower_bound
            status = Status.CONVERGED if bound >= self.target else step.status
            yield Step(step.state, {"lower_bound": bound, **step.record}, status)

    def _stages(self) -> Iterator[Step[Certificate]]:
        problem = self.problem
        yield Step(prove.trivial(problem))
        if (given := self._given()) is not None:
            yield Step(prove.better(self.best, prove.given(problem, given)))
        if self.max_steps == 0:
            yield Step(self.best, {}, Status.ITERATION_LIMIT)
        elif self.method == "sdp":
            yield self._by_cvxpy()
        elif self.method == "spectral":
            self.work.units = min(self.work.units, _SPECTRAL_WORK)
            yield from spectral_steps(Scaled(problem), self.best, self.work, self.tol)
        else:
            yield from self._by_splitting(given)

    def _by_splitting(self, given: Certificate | None) -> Iterator[Step[Certificate]]:
        """The spectral bound comes first: it is quick, and its multipliers are a good start."""
        problem, scaled = self.problem, Scaled(self.problem)
        spectral = Spectral(scaled, self.work)
        for _ in spectral.improve(1):
            pass
        multipliers = spectral.draft()
        found = prove.dense(problem, multipliers, spectral.pairs.vectors)
        self.work.spend(spectral.round_work / 2 + prove.dense_work(problem.n))
        yield Step(prove.better(self.best, found))
        if given is not None and given.N is not None:
            multipliers = given
        V = self._factor()
        yield from dense.splitting_steps(
            scaled,
            self.best,
            dense.Start(spectral.factor() if V is None else V, multipliers),
            self.work,
            cuts=self.cuts,
            tol=self.tol,
            target=self.target,
            max_steps=self.max_steps or (5_000 if problem.n <= 1000 else 1_000),
        )

    def _by_cvxpy(self) -> Step[Certificate]:
        from neo_opt.relaxations.relax import relax_on
        from neo_opt.relaxations.sdp import SDP

        sdp, tol = SDP(integer_budgets=True), self.tol / 10
        solved = relax_on(self.clock, self.problem, sdp, tol=tol, max_steps=self.max_steps)
        found = prove.given(self.problem, _multipliers(self.problem, solved))
        return Step(prove.better(self.best, found), {"relaxed": solved.objective}, solved.status)

    def _given(self) -> Certificate | None:
        """The multipliers that the start brings."""
        if isinstance(self.start, Relaxation):
            return _multipliers(self.problem, self.start)
        return self.start if isinstance(self.start, Certificate) else None

    def _factor(self) -> Floats | None:
        """The V that the start brings."""
        v, start = np.sqrt(self.problem.weights)[:, None], self.start
        if isinstance(start, Relaxation):
            return start.Y[self.problem.active] / v
        if start is None or isinstance(start, Certificate):
            return None
        V = v * start.toarray()
        return V / np.linalg.norm(V, axis=0).clip(v.min())


def _default_tol(problem: Problem, method: str) -> float:
    if problem.n <= 200:
        return 1e-6
    # A normalized cut is near −k, so a small share of it can be a large share of the gap.
    is_costly = problem.n > 1000 and method == "splitting" and problem.kind != "normalized_cut"
    return 1e-3 if is_costly else 1e-4


def _multipliers(problem: Problem, relaxation: Relaxation) -> Certificate:
    rows, N = problem.active, relaxation.N
    return prove.draft(problem, relaxation.mu[rows], N=None if N is None else N[np.ix_(rows, rows)])


def _start(problem: Problem, init: Any) -> Start:
    if isinstance(init, Relaxation) and tuple(init.problem.labels) != tuple(problem.labels):
        raise InputError("init is a relaxation of other points")
    if isinstance(init, Certificate) and len(init.mu) != problem.n:
        raise InputError(f"init is a certificate of {len(init.mu):,} points, not {problem.n:,}")
    if init is None or isinstance(init, Relaxation | Certificate):
        return init
    return problem.members(getattr(init, "cover", init))
