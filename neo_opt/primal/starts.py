"""Random starts."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import assign
from neo_opt.primal.memory import require_memory
from neo_opt.primal.multilevel import multilevel_steps
from neo_opt.primal.repair import repair
from neo_opt.primal.seeding import seeded
from neo_solvers import Clock, run

Starter: TypeAlias = Callable[[Problem, np.random.Generator, Clock], Members]
"""Gives memberships that meet the budgets, and may leave the constraints to a local search."""

SMALL = 150
"""Below this many points, a local search does better from many random starts than careful ones."""


def start(problem: Problem, rng: np.random.Generator, clock: Clock | None = None) -> Members:
    """A `rough_start` that is repaired to meet the constraints."""
    require_memory(problem)
    problem, clock = problem.balanced(), clock or Clock()
    return repair(problem, rough_start(problem, rng, clock), clock, descend=False)


def rough_start(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    """Memberships around k-means++ seeds, or around the parts of a graph."""
    if problem.graph is None:
        return seeded(problem, sparse.csr_array((problem.n, 0), dtype=bool), rng, clock)
    steps = multilevel_steps(problem, rng, problem.n, distinct=limits_likeness(problem))
    return run(steps, clock=clock).state()


def limits_likeness(problem: Problem) -> bool:
    """Whether the constraints rule out copies of a cluster."""
    return min(problem.constraints.max_jaccard, problem.constraints.max_weighted_jaccard) < 1


def random_start(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    """Memberships that take no account of the data."""
    return assign(rng.random((problem.n, problem.k)), problem.budgets)
