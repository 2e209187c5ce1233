"""Multilevel NEO-K-Means for graphs."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo_opt._types import Ints, Members
from neo_opt.heuristics.iterative import iterative_steps
from neo_opt.heuristics.repair import repair
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_solvers import Clock, run


def partition(adjacency: sparse.csr_array, k: int, rng: np.random.Generator) -> Ints:
    """The part of each node, among k non-empty parts of low normalized cut."""
    n = adjacency.shape[0]
    seeds = np.sort(rng.choice(n, k, replace=False))
    sources = dijkstra(
        adjacency, indices=seeds, unweighted=True, min_only=True, return_predecessors=True
    )[2]
    return np.searchsorted(seeds, sources)


def multilevel_members(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    """Feasible memberships for a problem on a graph."""
    parts = partition(problem.kernel.scaled(problem.weights).matrix, problem.k, rng)
    members = repair(problem, memberships(np.arange(problem.n), parts, (problem.n, problem.k)))
    return run(iterative_steps(problem, members), clock=clock).state
