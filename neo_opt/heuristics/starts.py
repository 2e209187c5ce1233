"""Random feasible starts."""

from __future__ import annotations

import numpy as np

from neo_opt._types import Members
from neo_opt.heuristics.assignment import assign
from neo_opt.heuristics.centres import costs
from neo_opt.heuristics.multilevel import multilevel_members
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_solvers import Clock


def start(problem: Problem, rng: np.random.Generator) -> Members:
    """Feasible memberships around k-means++ seeds, or around the parts of a graph."""
    if problem.graph is not None:
        return multilevel_members(problem, rng, Clock())
    table, odds = np.empty((problem.n, problem.k)), problem.weights
    for cluster in range(problem.k):
        seed = rng.choice(problem.n, 1, p=odds / odds.sum() if odds.any() else None)
        alone = memberships(seed, np.zeros(1, int), (problem.n, 1))
        table[:, cluster] = costs(problem, alone)[:, 0]
        odds = np.maximum(table[:, : cluster + 1].min(axis=1), 0)
    return assign(table, problem.budgets)
