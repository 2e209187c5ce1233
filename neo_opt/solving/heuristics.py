"""NEO-K-Means alone, plain and multilevel: a good cover fast, with no claim about the optimum."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem, require_problem
from neo_opt.primal.kmeans import iterative_steps
from neo_opt.primal.multilevel import multilevel_steps
from neo_opt.primal.repair import repair
from neo_opt.primal.starts import start
from neo_opt.solving.result import Result
from neo_solvers import Callback, Clock, Step, run

State = TypeVar("State")


def iterate(
    problem: Problem,
    init: Any = None,
    *,
    seed: int | None = 0,
    max_steps: int = 300,
    tol: float = 0.0,
    time_limit: float | None = None,
    callback: Callback[Cover] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run NEO-K-Means: assign points to the clusters' means within the budgets, and repeat.

    Every step is feasible and lowers the objective. With α = β = 0 this is Lloyd's k-means.

    Parameters
    ----------
    problem : Problem
        On points, a kernel or a graph.
    init : Cover, 0/1 matrix or Result, optional
        The start. One that is not feasible is repaired, whatever its number of clusters. By
        default it comes from k-means++ seeds, or from the parts of a graph.
    seed : int or None
        For the default start.
    max_steps : int
        The most steps after the start. 0 returns the repaired start.
    tol : float
        Stop after a step that gains at most this share of the objective, as `Problem.gap`
        measures it. 0 goes on to a fixed point.
    time_limit : float, optional
        Seconds. The limit and Ctrl-C are honoured between steps.
    callback : callable, optional
        Takes each `Step`, whose ``state`` is a `Cover`, and returns True to stop.
    progress : bool, optional
        Whether a long run shows a bar. By default it does in terminals and notebooks.

    Returns
    -------
    Result
        Its bound is only the trivial one: see `certify` and `solve`.
    """
    job = _Job("iterate", problem, time_limit, callback, progress)
    rng, tol = _checks.generator(seed), _checks.number("tol", tol, 0, 1, ends="[)")
    max_steps = _checks.integer("max_steps", max_steps, 0)
    if init is None:
        members = start(problem, rng, job.clock)
    else:
        members = repair(problem, problem.members(init.cover if isinstance(init, Result) else init))
    settings = {"seed": seed, "max_steps": max_steps, "tol": tol}
    return job.run(iterative_steps(problem, members, tol), lambda state: state, settings)


def multilevel(
    problem: Problem,
    *,
    seed: int | None = 0,
    imbalance: float | None = 4.0,
    distinct: bool = True,
    levels: int | None = None,
    time_limit: float | None = None,
    callback: Callback[Cover] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run multilevel NEO-K-Means on a graph, in memory that grows with edges and memberships only.

    With α = β = 0 it partitions the graph, in the manner of Graclus.

    Parameters
    ----------
    problem : Problem
        From `Problem.from_graph`.
    seed : int or None
        For the coarsening.
    imbalance : float or None
        No move takes a cluster past this many times the mean size. None allows any size, which
        lowers the objective and invites clusters of nearly the whole graph.
    distinct : bool
        Whether a cluster stops changing when it is about to become a copy of another. False
        lowers the objective and invites copies.
    levels : int, optional
        The most coarse levels on which clusters overlap. By default they begin by sharing whole
        parts, which gives the lowest objective. With 0 they share single nodes, which better
        recovers communities that overlap in scattered nodes.
    time_limit : float, optional
        Seconds. A run that is cut short still makes its clusters feasible, which takes some more.
    callback, progress
        As in `iterate`. Each call of the callback costs a repair of the clusters so far.

    Returns
    -------
    Result
        Its bound is only the trivial one. For strict limits on sizes and likeness, see `solve`.
    """
    job = _Job("multilevel", problem, time_limit, callback, progress)
    if problem.graph is None:
        raise InputError(f"multilevel takes a problem on a graph; for {problem!r}, use iterate")
    rng, cap = _checks.generator(seed), None
    if imbalance is not None:
        imbalance = _checks.number("imbalance", imbalance, 1)
        cap = math.ceil(min(imbalance * problem.budgets.total / problem.k, problem.n))
    levels = None if levels is None else _checks.integer("levels", levels, 0)
    steps = multilevel_steps(problem, rng, cap, distinct=bool(distinct), levels=levels)
    settings = {"seed": seed, "imbalance": imbalance, "distinct": bool(distinct), "levels": levels}
    return job.run(steps, lambda draft: draft(), settings)


class _Job:
    """One run of a method, from the user's call to the `Result`."""

    def __init__(
        self,
        method: str,
        problem: Problem,
        time_limit: float | None,
        callback: Callback[Cover] | None,
        progress: bool | None,
    ) -> None:
        require_problem(method, problem)
        self._began, self.clock = time.monotonic(), Clock(_checks.seconds(time_limit))
        self._method, self._problem = method, problem
        self._callback, self._progress = callback, progress

    def run(
        self,
        steps: Iterator[Step[State]],
        members_of: Callable[[State], Members],
        settings: dict[str, Any],
    ) -> Result:
        problem, callback = self._problem, self._callback

        def report(step: Step[State]) -> object:
            return callback and callback(Step(problem.cover(members_of(step.state)), step.record))

        outcome = run(
            steps,
            clock=self.clock,
            max_steps=settings.get("max_steps"),
            callback=report,
            progress=self._progress,
            name=self._method,
        )
        members = members_of(outcome.state)
        return Result(
            problem,
            problem.cover(members),
            problem.value(members),
            problem.floor,
            outcome.status,
            history=outcome.trace,
            elapsed=time.monotonic() - self._began,
            settings={"method": self._method, **settings},
        )
