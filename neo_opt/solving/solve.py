"""The main job: a good cover, and a bound on how much better any other can be."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from neo_opt import _checks
from neo_opt._parallel import Executor, Workers, open_workers
from neo_opt._types import Members
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.certify import Start, certify_on
from neo_opt.bounds.prove import trivial
from neo_opt.errors import InputError, warn
from neo_opt.model.kernels import MatrixKernel
from neo_opt.model.problem import Problem, require_problem
from neo_opt.primal.repair import repair
from neo_opt.relaxations.relax import relax_on
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.rounding import roundings
from neo_opt.searches.local_search.legs import SMALL, Found, Goal
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.plan import iterated, plain_start, search_steps, search_work
from neo_opt.searches.local_search.walk import sweep_work
from neo_opt.solving.result import Result
from neo_solvers import Callback, Clock, Status, Step, run

# Under a time limit, the share of the time left that a stage may take: plainly, and before an
# exact search.
_SEARCH_SHARE, _BOUND_SHARE = (0.7, 0.3), (1.0, 0.2)
_RELAXATION_SHARE = 0.4  # of the search's

_WORK_TO_RELAX, _SECONDS_TO_RELAX = 8.0, 10.0
_EVALUATIONS_A_STEP, _LEAST_STEPS, _MOST_STEPS = 35, 6, 100
_ROUNDINGS = 6
_MOST_POINTS_FOR_CUTS = 600


def solve(
    problem: Problem,
    *,
    seed: int | None = 0,
    init: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    exact: bool = False,
    bound: bool = True,
    tol: float = 1e-6,
    max_size: float | None = None,
    max_jaccard: float | None = None,
    executor: Executor = None,
    progress: bool | None = None,
    callback: Callback[Result] | None = None,
) -> Result:
    """Find a good cover, and prove how far from the optimum it can be.

    Parameters
    ----------
    problem : Problem
    seed : int or None
        The same seed gives the same answer at any number of threads, unless time runs out.
    init : Cover, 0/1 matrix, Result or Relaxation, optional
        A further start, with any number of clusters. If it is feasible and within the limits, the
        result is no worse. A relaxation gives several roundings, and starts the bound.
    effort : float
        Scales the work of the search and of the bound. 0 is one descent and the cheapest bound.
        A search of several seconds also starts from roundings of the low-rank relaxation.
    time_limit : float, optional
        Seconds. At the limit, or on Ctrl-C, the best cover so far is returned with a valid bound.
    exact : bool
        Go on by branch and bound until the gap is closed.
    bound : bool
        False skips the bound, for when only the clusters are wanted.
    tol : float
        The gap at which a cover counts as optimal.
    max_size : float, optional
        The largest share of the points that one cluster may hold.
    max_jaccard : float, optional
        The most that two clusters may be alike: their intersection over their union. A limit that
        the search cannot meet gives a warning, a note and `Status.INFEASIBLE`. The bound ignores
        both limits, and so holds under them too.
    executor : dask.distributed.Client, optional
        Runs the walks of the search on its workers, with the same answer as on local threads.
    progress : bool, optional
        Whether a long run shows a bar. By default it does in terminals and notebooks.
    callback : callable, optional
        Takes each `Step`, whose ``state`` is the `Result` so far, and returns True to stop.

    Returns
    -------
    Result
    """
    began, clock = time.monotonic(), Clock(_checks.seconds(time_limit))
    require_problem("solve", problem)
    limits = Limits.of(problem.budgets, max_size, max_jaccard)
    effort, tol = _checks.number("effort", effort, 0), _checks.number("tol", tol, 0, 1, ends="[)")
    job = _Job(problem, limits, _checks.generator(seed), effort, tol, bool(exact), clock, progress)
    if exact:
        job.check_exact()
    settings: dict[str, Any] = {
        "method": "solve",
        "seed": seed,
        "effort": effort,
        "time_limit": time_limit,
    }
    settings |= {"exact": job.exact, "tol": tol, "max_size": max_size, "max_jaccard": max_jaccard}
    with open_workers(executor, Goal(problem, limits)) as workers:
        steps = job.steps(workers, init, bound)
        outcome = run(steps, callback=callback, progress=progress, name="solve")

    result, status = outcome.state, outcome.status
    if unmet := limits.violations(problem.members(result.cover)):
        warn("; ".join(unmet) + ". Loosen the limit, lower alpha, or raise effort or time_limit")
        settings["unmet"] = unmet
        status = Status.INFEASIBLE if status is Status.CONVERGED else status
    elif result.gap <= tol:
        status = Status.OPTIMAL
    elapsed = time.monotonic() - began
    return replace(result, status=status, history=outcome.trace, elapsed=elapsed, settings=settings)


@dataclass(frozen=True)
class _Job:
    """The stages of one solve. Each yields the result so far, and all share one clock."""

    problem: Problem
    limits: Limits
    rng: np.random.Generator
    effort: float
    tol: float
    exact: bool
    clock: Clock
    progress: bool | None

    def check_exact(self) -> None:
        from neo_opt.bounds.enumeration import check_size

        if self.limits != Limits.of(self.problem.budgets):
            raise InputError("the exact search cannot keep to max_size or max_jaccard; drop either")
        if self.clock.remaining == np.inf:
            check_size(self.problem)

    def steps(self, workers: Workers[Goal], init: Any, bound: bool) -> Iterator[Step[Result]]:
        problem = self.problem
        stage = self.clock.share(_SEARCH_SHARE[self.exact] if bound or self.exact else 1)
        given, certificate = self._starts(init, stage), trivial(problem) if bound else None
        found = min(map(workers.shared.judge, given), key=Found.rank)
        yield _step("start", result := self._result(found, certificate))

        relaxation, status = init if isinstance(init, Relaxation) else None, None
        if relaxation is None and (steps := _relaxation_steps(problem, self.effort)):
            if stage.remaining < _SECONDS_TO_RELAX:
                status = Status.TIME_LIMIT
            elif result.gap > self.tol:
                found = iterated(workers.shared, found, stage)
                clock = stage.share(_RELAXATION_SHARE)
                relaxation = relax_on(
                    clock, problem, start=found.members, rng=self.rng, tol=1e-3, max_steps=steps
                )
                status = _if_cut_short(relaxation.status)
                given += [found.members, *self._starts(relaxation, stage)]

        for step in search_steps(workers, given, self.rng, self.effort, stage):
            found = step.state
            yield _step("search", result := self._result(found, certificate))
            if stage.stopped or (result.gap <= self.tol and not found.excess):
                break
        status = stage.stopped or status

        if bound and result.gap > self.tol and not self.clock.stopped:
            is_own = relaxation is not None and relaxation.problem is problem
            certificate = self._bound(result, relaxation if is_own else found.members)
            status = _if_cut_short(certificate.status) or status
            yield _step("bound", result := self._result(found, certificate))
        if self.exact and result.gap > self.tol:
            yield from self._exact_steps(result, found.members)
        elif status:
            yield _step("end", result, status)

    def _starts(self, init: Any, clock: Clock) -> list[Members]:
        problem = self.problem
        if init is None:
            return [plain_start(problem, self.rng, clock, limits=self.limits)]
        if not isinstance(init, Relaxation):
            cover = init.cover if isinstance(init, Result) else init
            return [repair(problem, problem.members(cover))]
        starts = []
        for members in islice(roundings(init, self.rng), _ROUNDINGS):
            starts.append(repair(problem, problem.members(init.problem.cover(members))))
            if clock.stopped:
                break
        return starts

    def _bound(self, result: Result, start: Start) -> Certificate:
        problem = self.problem
        zero = problem.floor if problem.kind == "normalized_cut" else 0.0
        return certify_on(
            self.clock.share(_BOUND_SHARE[self.exact]),
            problem,
            work=max(search_work(problem, self.effort), self.effort / 3),
            start=start,
            target=result.objective - 0.99 * self.tol * abs(result.objective - zero),
            cuts=problem.n <= _MOST_POINTS_FOR_CUTS and not self.exact,
            progress=self.progress,
        )

    def _exact_steps(self, result: Result, members: Members) -> Iterator[Step[Result]]:
        from neo_opt.bounds.enumeration import exact_steps

        problem, certified = self.problem, result.lower_bound
        for step in exact_steps(problem, members, certified, self.tol, self.clock):
            proof = step.state
            if proof.objective < result.objective:
                result = replace(
                    result, cover=problem.cover(proof.members), objective=proof.objective
                )
            if proof.lower_bound > certified:
                how = f"branch and bound over {proof.nodes:,} nodes; trusts the search's code"
                result = replace(result, lower_bound=proof.lower_bound, proof=how)
            yield _step("exact", result, step.status, nodes=proof.nodes)

    def _result(self, found: Found, certificate: Certificate | None) -> Result:
        """A result that is still being worked on."""
        problem, objective = self.problem, found.objective
        bound, proof = problem.floor, "trivial"
        if certificate is not None:
            bound, proof = certificate.lower_bound, certificate.description
        # Rounding can put an optimal objective a hair below its floor.
        cover, bound = problem.cover(found.members), min(bound, objective)
        return Result(problem, cover, objective, bound, Status.INTERRUPTED, certificate, proof)


def _relaxation_steps(problem: Problem, effort: float) -> int:
    """The steps of ALM that cost half as much as the search, or 0 if it would not pay.

    Only a long search hides the seconds that JAX takes to load and compile.
    """
    work, kernel = search_work(problem, effort), problem.kernel
    entries = kernel.matrix.size if isinstance(kernel, MatrixKernel) else 0
    evaluation = 10 * sweep_work(problem) + 2e-10 * entries * problem.k
    steps = int(work / 2 / (_EVALUATIONS_A_STEP * evaluation))
    pays = problem.n >= SMALL and work >= _WORK_TO_RELAX and steps >= _LEAST_STEPS
    return min(steps, _MOST_STEPS) if pays else 0


def _if_cut_short(status: Status) -> Status | None:
    return status if status in (Status.TIME_LIMIT, Status.INTERRUPTED) else None


def _step(stage: str, result: Result, status: Status | None = None, **more: float) -> Step[Result]:
    figures = {"objective": result.objective, "lower_bound": result.lower_bound, "gap": result.gap}
    return Step(result, {"stage": stage, **figures, **more}, status)
