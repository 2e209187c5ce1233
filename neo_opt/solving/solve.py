"""The main job: a good cover, and a bound on how much better any other can be."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.certificates.certify import certify_on
from neo_opt.errors import InputError, warn
from neo_opt.heuristics.repair import repair
from neo_opt.heuristics.search.limits import Limits
from neo_opt.heuristics.search.population import search_steps
from neo_opt.model.problem import Problem
from neo_opt.solving.result import Result
from neo_solvers import Callback, Clock, Status, Step, run

# Under a time limit, the search leaves the rest to the bound.
_SEARCH_SHARE = 0.7


def solve(
    problem: Problem,
    *,
    seed: int | None = 0,
    init: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    exact: bool = False,
    tol: float = 1e-6,
    max_size: float | None = None,
    max_jaccard: float | None = None,
    progress: bool | None = None,
    callback: Callback[Result] | None = None,
) -> Result:
    """Find a good cover, and prove how far from the optimum it can be."""
    began = time.monotonic()
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem; got {type(problem).__name__}")
    job = _Job(
        problem,
        Limits.of(problem.budgets, max_size, max_jaccard),
        _checks.generator(seed),
        _checks.number("effort", effort, 0),
        _checks.number("tol", tol, 0, 1, ends="[)"),
        Clock(_checks.seconds(time_limit)),
        {"method": "solve", "seed": seed, "effort": effort},
    )
    given = [] if init is None else [repair(problem, problem.members(getattr(init, "cover", init)))]
    outcome = run(job.steps(given, exact), callback=callback, progress=progress, name="solve")
    result = replace(outcome.state, status=outcome.status, history=outcome.trace)
    if job.limits.excess(problem.members(result.cover)):
        warn("the limits could not be met")
    return replace(result, elapsed=time.monotonic() - began)


@dataclass(frozen=True)
class _Job:
    problem: Problem
    limits: Limits
    rng: np.random.Generator
    effort: float
    tol: float
    clock: Clock
    settings: dict[str, Any]

    def steps(self, given: list[Members], exact: bool) -> Iterator[Step[Result]]:
        problem, stage = self.problem, self.clock.share(_SEARCH_SHARE)
        for step in search_steps(problem, self.limits, given, self.rng, self.effort, stage):
            members, objective, _ = step.state
            cover = problem.cover(members)
            result = Result(problem, cover, objective, problem.floor, Status.CONVERGED)
            result = replace(result, settings=self.settings)
            yield Step(result, {"objective": objective, "lower_bound": result.lower_bound})
            if stage.stopped:
                break
        proof = certify_on(self.clock, problem, work=self.effort / 2, start=members)
        bound = min(proof.lower_bound, objective)
        result = replace(result, lower_bound=bound, certificate=proof, proof=proof.description)
        if exact:
            from neo_opt.certificates.exact import exact_steps

            found = run(exact_steps(problem, members, bound, self.tol, self.clock)).state
            result = replace(result, cover=problem.cover(found.members), objective=found.objective)
            result = replace(result, lower_bound=found.lower_bound)
        status = Status.OPTIMAL if result.gap <= self.tol else stage.stopped or self.clock.stopped
        record = {"objective": result.objective, "lower_bound": result.lower_bound}
        yield Step(result, record, status)
