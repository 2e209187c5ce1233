"""Several starts, of which the best wins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo_opt._types import Members
from neo_opt.heuristics.iterative import iterative_steps
from neo_opt.heuristics.search.limits import Limits
from neo_opt.heuristics.starts import start
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Step, run


class Found(NamedTuple):
    """Feasible memberships, their objective, and their excess over the limits."""

    members: Members
    objective: float
    excess: float


def search_steps(
    problem: Problem,
    limits: Limits,
    given: list[Members],
    rng: np.random.Generator,
    effort: float,
    clock: Clock,
) -> Iterator[Step[Found]]:
    """The best cover after each start."""
    best = None
    for members in [*given, *(start(problem, rng) for _ in range(1 + int(4 * effort)))]:
        members = run(iterative_steps(problem, members), clock=clock).state
        found = Found(members, problem.value(members), limits.excess(members))
        best = min(best or found, found, key=lambda f: (f.excess, f.objective))
        yield Step(best)
