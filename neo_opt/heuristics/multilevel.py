"""Multilevel NEO-K-Means for graphs."""

from __future__ import annotations

import numpy as np

from neo_opt._types import Members
from neo_opt.graph.partitioning import partition as partition
from neo_opt.heuristics.iterative import iterative_steps
from neo_opt.heuristics.repair import repair
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_solvers import Clock, run


def multilevel_members(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    """Feasible memberships for a problem on a graph."""
    parts = partition(problem.adjacency, problem.k, rng)
    members = repair(problem, memberships(np.arange(problem.n), parts, (problem.n, problem.k)))
    return run(iterative_steps(problem, members), clock=clock).state
