"""NEO-K-Means (Whang 2015, Algorithm 5) in its weighted kernel form."""

from __future__ import annotations

from collections.abc import Iterator

from neo_opt._types import Members
from neo_opt.heuristics.assignment import assign
from neo_opt.heuristics.centres import costs
from neo_opt.model.problem import Problem
from neo_solvers import Step


def iterative_steps(problem: Problem, members: Members) -> Iterator[Step[Members]]:
    """Feasible memberships of falling objective, the first being the feasible start."""
    objective = problem.value(members)
    while True:
        yield Step(members, {"objective": objective})
        members, before = assign(costs(problem, members), problem.budgets), objective
        if (objective := problem.value(members)) >= before:
            return
