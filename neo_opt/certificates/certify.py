"""The front door to bounds: it chooses a method by size, and runs it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.certificates import dense
from neo_opt.certificates.certificate import Certificate
from neo_opt.certificates.prove import trivial
from neo_opt.certificates.spectral import spectral_steps
from neo_opt.errors import InputError
from neo_opt.formulations.relaxation import Relaxation
from neo_opt.model.problem import Problem
from neo_solvers import Callback, Clock, Status, Step, run

_METHODS = ("auto", "splitting", "spectral")
_SPECTRAL_WORK = 30.0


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
    """A lower bound on the objective of every feasible cover, with its proof."""
    if not isinstance(problem, Problem):
        raise InputError(f"certify takes a Problem; got {type(problem).__name__}")
    return certify_on(
        Clock(_checks.seconds(time_limit)),
        problem,
        method=_checks.choice("method", method, _METHODS),
        start=init,
        cuts=cuts,
        tol=None if tol is None else _checks.number("tol", tol, 0, 1),
        max_steps=None if max_steps is None else _checks.integer("max_steps", max_steps, 0),
        callback=callback,
        progress=progress,
    )


def certify_on(
    clock: Clock,
    problem: Problem,
    *,
    work: float = math.inf,
    start: Relaxation | Members | None = None,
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
    n = problem.n
    tol = (1e-6 if n <= 200 else 1e-4 if n <= 1000 else 1e-3) if tol is None else tol
    if method == "auto":
        affordable = n <= dense.LIMIT and work >= 15 * dense.step_work(n)
        method = "splitting" if cuts or affordable or n <= 200 else "spectral"
    if method == "splitting":
        _checks.fits("the splitting", n, dense.LIMIT, dense.peak_bytes(n), 'method="spectral"')
        steps = dense.splitting_steps(
            problem,
            trivial(problem),
            _start(problem, start),
            cuts=cuts,
            tol=tol,
            max_steps=max_steps or 5000,
            work=work,
        )
    else:
        steps = spectral_steps(
            problem, trivial(problem), clock, tol=tol, work=min(work, _SPECTRAL_WORK)
        )
    with threadpool_limits(1, "blas"):  # the last digits depend on the number of threads
        outcome = run(
            _until(target, steps),
            clock=clock,
            max_steps=max_steps,
            callback=callback,
            progress=progress,
            name="bound",
        )
    return replace(outcome.state, method=method, status=outcome.status, history=outcome.trace)


def _until(target: float, steps: Iterator[Step[Certificate]]) -> Iterator[Step[Certificate]]:
    for step in steps:
        yield replace(step, status=Status.CONVERGED) if step.state.lower_bound >= target else step


def _start(problem: Problem, start: Relaxation | Members | None) -> dense.Start:
    v = np.sqrt(problem.weights)[:, None]
    if isinstance(start, Relaxation):
        return dense.Start(start.Y[problem.active] / v, start.mu[problem.active])
    if sparse.issparse(start):
        V = v * start.toarray()
        return dense.Start(V / np.linalg.norm(V, axis=0))
    return dense.Start()
