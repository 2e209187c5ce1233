"""From any cover to a feasible one."""

from __future__ import annotations

import numpy as np

from neo_opt._types import Members
from neo_opt.heuristics.assignment import assign
from neo_opt.heuristics.centres import costs
from neo_opt.model.problem import Problem


def repair(problem: Problem, members: Members) -> Members:
    """Feasible memberships near these, which may have any number of clusters of any sizes."""
    if not problem.budgets.violations(members):
        return members
    sizes = np.bincount(members.indices, minlength=members.shape[1])
    kept = np.sort(np.argsort(-sizes, kind="stable")[: min(problem.k, np.count_nonzero(sizes))])
    table = np.full((problem.n, problem.k), np.inf)
    table[:, : len(kept)] = costs(problem, members[:, kept])
    return assign(table, problem.budgets)
