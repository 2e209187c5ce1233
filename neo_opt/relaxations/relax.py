"""Solve a relaxation of a problem, by any method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

import neo_solvers
from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem, require_problem
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Extras, Function, Request
from neo_solvers import Callback, Clock, Step, run

if TYPE_CHECKING:
    from neo_opt.relaxations.printed import Printed
    from neo_opt.relaxations.sdp import SDP

Method: TypeAlias = "str | neo_solvers.MultiplierMethod | SDP | Printed"
Functions: TypeAlias = Function | Sequence[Function] | None

_MOST_STEPS = {"admm": 20_000}


def relax(
    problem: Problem,
    method: Method = "alm",
    *,
    init: Any = None,
    rank: int | None = None,
    tol: float | None = None,
    max_steps: int | None = None,
    time_limit: float | None = None,
    seed: int | None = 0,
    solver: str | None = None,
    term: Functions = None,
    equality: Functions = None,
    inequality: Functions = None,
    callback: Callback[Relaxation] | None = None,
    progress: bool | None = None,
) -> Relaxation:
    """Solve a continuous relaxation of the problem.

    Parameters
    ----------
    method : {"alm", "palm", "admm", "sdp", "printed"} or a configured method
        "sdp" is the convex relaxation in CVXPY. The others solve the low-rank program: the first
        three in scaled form in JAX, "printed" just as published. To change their settings pass
        ``ALM(...)``, ``PALM(...)``, ``ADMM(...)``, ``SDP(...)`` or ``Printed(...)``.
    init : Cover, 0/1 matrix or Relaxation, optional
        The start of a low-rank method. A relaxation brings its multipliers and penalty, and may be
        of the same points with other parameters. By default the start is random, or on a graph of
        over 1,000 nodes a multilevel cover. The SDP's answer depends on no start.
    rank : int, optional
        The number of columns of Y; by default k + 2.
    tol : float, optional
        The infeasibility and stationarity at which to stop; by default 1e-5, for the SDP 1e-7 and
        for "printed" 1e-4.
    max_steps, time_limit : optional
        Limits on outer steps (for the SDP, the solver's own) and on seconds.
    solver : str, optional
        For "sdp": any installed CVXPY solver. The default is SCS.
    term, equality, inequality : function or list of functions, optional
        Add ``term(Y, f)`` to the objective, or demand ``equality(Y, f) = 0`` or
        ``inequality(Y, f) ≤ 0``, written in ``jax.numpy``. For the SDP they are functions of
        ``(Z, f)`` that return CVXPY expressions or constraints. They bind the relaxation only.
    callback : function, optional
        Gets each `Step`, whose state is a `Relaxation`, and stops the run by returning True.
    """
    require_problem("relax", problem)
    if solver is not None:
        if method != "sdp":
            raise InputError(f'solver names a CVXPY solver, so it needs method="sdp"; got {method}')
        method = replace(_named("sdp"), solver=solver)
    request = Request(
        _checks.generator(seed),
        _start(problem, init),
        None if rank is None else _checks.integer("rank", rank, 1),
        None if tol is None else _checks.number("tol", tol, 0, 1, ends="()"),
        Extras.of(term, equality, inequality),
    )
    max_steps = None if max_steps is None else _checks.integer("max_steps", max_steps, 0)
    clock = Clock(_checks.seconds(time_limit))
    relaxation = _run(clock, problem, method, request, max_steps, callback, progress)
    settings = {"method": str(method), "seed": seed, "tol": tol, "max_steps": max_steps}
    return replace(relaxation, settings=settings)


def relax_on(
    clock: Clock,
    problem: Problem,
    method: Method = "alm",
    *,
    start: Members | Relaxation | None = None,
    rng: np.random.Generator | None = None,
    tol: float | None = None,
    max_steps: int | None = None,
) -> Relaxation:
    """`relax` as one stage of a larger job, whose clock it shares."""
    request = Request(rng or np.random.default_rng(0), start, tol=tol)
    return _run(clock, problem, method, request, max_steps, None, False)


def _run(
    clock: Clock,
    problem: Problem,
    method: Any,
    request: Request,
    max_steps: int | None,
    callback: Callback[Relaxation] | None,
    progress: bool | None,
) -> Relaxation:
    if isinstance(method, type) or not hasattr(method, "steps"):
        method = _named(method)
    name = type(method).__name__.lower()
    steps: Iterator[Step[Callable[[], Relaxation]]]
    if hasattr(method, "descend"):
        from neo_opt.relaxations.lowrank.steps import lowrank_steps

        steps = lowrank_steps(problem, method, request, clock)
    else:
        steps = method.steps(problem, request, clock, max_steps)
    outcome = run(
        steps,
        clock=clock,
        max_steps=_MOST_STEPS.get(name, 500) if max_steps is None else max_steps,
        callback=callback and (lambda step: callback(replace(step, state=step.state()))),
        progress=progress,
        name=name,
    )
    return replace(outcome.state(), status=outcome.status, history=outcome.trace)


def _named(name: object) -> Any:
    """The method with its default settings. Only its own library is imported."""
    name = _checks.choice("method", name, ("alm", "palm", "admm", "sdp", "printed"))
    if name == "sdp":
        from neo_opt.relaxations.sdp import SDP

        return SDP()
    if name == "printed":
        from neo_opt.relaxations.printed import Printed

        return Printed()
    return getattr(neo_solvers, name.upper())()


def _start(problem: Problem, init: Any) -> Members | Relaxation | None:
    if isinstance(init, Relaxation):
        if tuple(init.problem.labels) != tuple(problem.labels):
            raise InputError("init is a relaxation of other points; pass its rounding instead")
        return init
    if init is None:
        return None
    members = problem.members(getattr(init, "cover", init))
    if members.shape[1] == problem.k:
        return members
    from neo_opt.primal.repair import repair

    return repair(problem, members)
