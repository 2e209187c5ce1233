"""NEO-K-Means alone, plain and multilevel: a good cover fast, with no claim about the optimum."""

from __future__ import annotations

from typing import Any

from neo_opt import _checks
from neo_opt.heuristics.iterative import iterative_steps
from neo_opt.heuristics.multilevel import multilevel_members
from neo_opt.heuristics.repair import repair
from neo_opt.heuristics.starts import start
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_solvers import Clock, Status, run


def iterate(
    problem: Problem,
    init: Any = None,
    *,
    seed: int | None = 0,
    max_steps: int = 300,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Run NEO-K-Means."""
    rng, clock = _checks.generator(seed), Clock(_checks.seconds(time_limit))
    members = start(problem, rng) if init is None else repair(problem, problem.members(init))
    outcome = run(
        iterative_steps(problem, members), clock=clock, max_steps=max_steps, progress=progress
    )
    return Result(
        problem,
        problem.cover(outcome.state),
        problem.value(outcome.state),
        problem.floor,
        outcome.status,
        history=outcome.trace,
    )


def multilevel(
    problem: Problem,
    *,
    seed: int | None = 0,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Run multilevel NEO-K-Means."""
    members = multilevel_members(
        problem, _checks.generator(seed), Clock(_checks.seconds(time_limit))
    )
    return Result(
        problem, problem.cover(members), problem.value(members), problem.floor, Status.CONVERGED
    )
