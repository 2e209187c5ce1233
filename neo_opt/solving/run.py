"""From the steps of a search and of a bound to a `Result`.

Methods only propose. The problem judges every cover here, and the status follows from the gap.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from neo_opt import _checks
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.run import checked_steps
from neo_opt.errors import CertificateError, InputError, warn
from neo_opt.method import Bound, Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem, require_problem
from neo_opt.primal.memory import require_memory
from neo_opt.primal.repair import repair
from neo_opt.relaxations.relaxation import Relaxation, rounding_of, warn_of_dropped
from neo_opt.searches.deferred import DeferredCover
from neo_opt.searches.elite import ELITE_SIZE, Elite
from neo_opt.solving.result import Result
from neo_solvers import Callback, Clock, Status, Step, run

_CUT_SHORT = (Status.TIME_LIMIT, Status.INTERRUPTED)


class Run:
    """All that one call knows so far. Its stages are generators of steps, which `finish` drives.

    Parameters
    ----------
    problem
        What is bounded, and what the result is of.
    settings
        For the result. Without a "tol" among them, the run never claims an optimum.
    searched
        What is searched, if that has further constraints.
    """

    def __init__(
        self,
        problem: Problem,
        context: Context,
        settings: dict[str, Any],
        searched: Problem | None = None,
    ) -> None:
        require_memory(problem)
        self.problem, self.searched = problem, searched or problem
        self.context, self.settings = context, settings
        self.pool = Elite(self.searched)
        self.certificate: Certificate | None = None
        self.lower_bound, self.proof = problem.floor, "trivial"
        self.shortfall: Status | None = None  # why a stage did less than it might have
        self._began = time.monotonic()

    def start_from(self, init: Any) -> None:
        """Repair the covers that `init` gives, and offer its other work to the methods."""
        if isinstance(init, Relaxation):
            if dropped := warn_of_dropped(init, self.searched):
                self.settings["dropped"] = dropped
            rounding = rounding_of(init, self.context.clock)
            every = chain(rounding.by_rule("best"), rounding.at_random(self.context.rng))
            covers: Any = map(init.problem.cover, islice(every, ELITE_SIZE))
            if init.problem is self.problem:
                self.context = replace(self.context, relaxation=init)
        elif isinstance(init, Result):
            covers, self.context = [init.cover], replace(self.context, certificate=init.certificate)
        else:
            covers = [] if init is None else [init]
        searched, clock = self.searched, self.context.clock
        for cover in covers:
            self.pool.add(searched.cover(repair(searched, searched.members(cover), clock)))
            if clock.stopped:
                break

    def search(self, search: Search, clock: Clock) -> Generator[Step[Cover]]:
        """The steps of the search, each after its cover has joined the pool."""
        status = yield from self.pool.follow(search, replace(self.context, clock=clock))
        if status in (*_CUT_SHORT, Status.ITERATION_LIMIT):
            self.shortfall = status
        if not self.pool:
            raise InputError(f"the search {search!r} must yield at least one cover")

    def bound(self, bound: Bound) -> Iterator[Step[Any]]:
        """The steps of the bound, each after what it proves has been taken in."""
        problem, clock = self.problem, self.context.clock
        if clock.stopped:
            self.shortfall = clock.stopped
            return
        covers = tuple(filter(problem.is_feasible, self.pool.covers))
        for step in checked_steps(problem, bound, replace(self.context, covers=covers)):
            state = step.state
            if state.cover is not None:
                self.pool.add(state.cover)
            self.accept(state.certificate)
            if state.lower_bound is not None and state.lower_bound > self.lower_bound:
                self.lower_bound = state.lower_bound
                self.proof = f"{state.proof or repr(bound)}; not checkable"
            yield step
            if status := step.status or clock.stopped:
                if status in (*_CUT_SHORT, Status.INACCURATE):
                    self.shortfall = status
                break

    def accept(self, certificate: Certificate) -> None:
        """Keep a certificate that has passed the checker, unless it is weaker."""
        held = self.certificate
        if held is not None and (certificate is held or certificate.lower_bound < held.lower_bound):
            return
        self.certificate = certificate
        if certificate.lower_bound >= self.lower_bound:
            self.lower_bound, self.proof = certificate.lower_bound, certificate.description

    def result(self, status: Status = Status.RUNNING) -> Result:
        """The result so far. `status` stands if the cover is neither optimal nor infeasible."""
        problem, best, settings = self.problem, self.pool.best, dict(self.settings)
        cover, lower_bound = problem.cover(best.members), self.lower_bound
        if not best.is_feasible:
            settings["unmet"] = self.searched.violations(cover)
            if status is not Status.TIME_LIMIT or lower_bound == float("inf"):
                status = Status.INFEASIBLE
        if lower_bound > best.objective and problem.is_feasible(cover):
            if lower_bound - best.objective > 1e-10 * abs(best.objective):
                raise CertificateError(
                    f"the lower bound {lower_bound!r} ({self.proof}) is above the objective "
                    f"{best.objective!r} of a feasible cover, so one of them is wrong"
                )
            lower_bound = best.objective
        is_closed = problem.gap(best.objective, lower_bound) <= self.context.tol
        if best.is_feasible and is_closed and "tol" in settings:
            status = Status.OPTIMAL
        figures = best.objective, lower_bound, status, self.certificate, self.proof
        elapsed = time.monotonic() - self._began
        return Result(problem, cover, *figures, elapsed=elapsed, settings=settings)

    def finish(
        self,
        steps: Generator[Step[Any]],
        callback: Callable[[Step[Any]], object] | None,
        progress: bool | None,
    ) -> Result:
        """Take the steps, and warn if they end on a cover that is not feasible."""
        with closing(steps):  # a method that is stopped midway may hold workers
            outcome = run(steps, callback=callback, progress=progress, name=self.settings["method"])
        is_stopped = outcome.status is Status.INTERRUPTED
        result = self.result(outcome.status if is_stopped else self.shortfall or Status.CONVERGED)
        if "unmet" in result.settings:
            warn("; ".join(result.settings["unmet"]) + f". {result.advice.capitalize()}")
        return replace(result, history=outcome.trace)

    def staged(self, stage: str, step: Step[Any] | None = None) -> Step[Result | None]:
        """A row for the trace of `solve`. It has no result where a cover is costly to read."""
        if step is not None and isinstance(step.state, DeferredCover):
            row = {"stage": stage, **step.record}
            if isinstance(objective := row.get("objective"), float):
                bound = self.lower_bound
                row |= {"lower_bound": bound, "gap": self.problem.gap(objective, bound)}
            return Step(None, row)
        result = self.result()
        figures = {name: getattr(result, name) for name in ("objective", "lower_bound", "gap")}
        if step is not None:
            figures |= {k: x for k, x in step.record.items() if k.startswith(("nodes", "cuts by"))}
        return Step(result, {"stage": stage, **figures})


def run_search(
    name: str,
    problem: Problem,
    search: Search,
    settings: dict[str, Any],
    *,
    init: Any = None,
    seed: int | None = 0,
    time_limit: float | None = None,
    callback: Callback[Cover] | None = None,
    progress: bool | None = None,
) -> Result:
    """A search alone, for the function of this `name`. Trace and callback get its own steps."""
    context = new_context(seed, time_limit)
    this = Run(require_problem(name, problem), context, {"method": name, "seed": seed})
    this.start_from(init)
    result = this.finish(this.search(search, context.clock), callback, progress)
    return replace(result, settings=result.settings | settings)


def new_context(seed: int | None, time_limit: float | None, **more: Any) -> Context:
    """The context of a call, whose clock starts now."""
    return Context(_checks.generator(seed), Clock(_checks.seconds(time_limit)), seed=seed, **more)
