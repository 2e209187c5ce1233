"""The bounds and the relaxation of the default plan, as values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from neo_opt.bounds.certify import certify_on
from neo_opt.bounds.enumeration import exact_steps, fits
from neo_opt.errors import TooLargeError
from neo_opt.method import Bound, Context, Progress
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search import search_work
from neo_solvers import Step


@dataclass(frozen=True)
class RootBound(Bound):
    exact: bool = False

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Any]]:
        if not context.covers:
            return
        members = problem.members(context.covers[0])
        objective = problem.value(members)
        zero = problem.floor if problem.kind == "normalized_cut" else 0.0
        certificate = certify_on(
            context.clock.share(0.2 if self.exact else 1),
            problem,
            work=max(search_work(problem, context.effort), context.effort / 3),
            start=context.relaxation or members,
            target=objective - 0.99 * context.tol * abs(objective - zero),
            cuts=problem.n <= 600 and not self.exact,
        )
        yield Step(certificate, status=None if self.exact else certificate.status)
        if self.exact and fits(problem):
            bound = certificate.lower_bound
            for step in exact_steps(problem, members, bound, context.tol, context.clock):
                proof = step.state
                how = f"branch and bound over {proof.nodes:,} nodes; trusts the search's code"
                state = Progress(certificate, problem.cover(proof.members), proof.lower_bound, how)
                yield Step(state, {"nodes": proof.nodes}, step.status)


def default_bound(
    problem: Problem, effort: float, exact: bool, *, cheap: bool = False, timed: bool = False
) -> tuple[Bound, str]:
    if exact and not timed and not fits(problem):
        raise TooLargeError("this is too large for the exact search; solve without exact=True")
    return RootBound(exact), "the strongest bound that the work allows"
