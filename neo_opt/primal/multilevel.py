"""Multilevel NEO-K-Means for graphs (Whang 2015, §3.2.4).

A partition comes first. The graph is then coarsened within its parts, which grow to the budget of
memberships at the coarsest level. On the way back, assignment steps refine them at every level.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from typing import TypeAlias

import numpy as np

from neo_opt._types import Ints, Members
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.graph.coarsening import Level, coarsen, gathered
from neo_opt.graph.partitioning import refine, split
from neo_opt.model.problem import Problem
from neo_opt.primal.clusters import Clusters
from neo_opt.primal.refinement import Refinement
from neo_solvers import Step

Completion: TypeAlias = Callable[[], Members]
"""Clusters at some level. The call brings them to the finest and meets the budgets."""

_Stage: TypeAlias = tuple[Completion, int, float | None]
"""A completion, its level, and its objective there if that is known."""

# Small graphs get as much search for a partition as one of this many edges would.
_SPARE_EDGES = 50_000


def multilevel_steps(
    problem: Problem,
    rng: np.random.Generator,
    cap: int,
    *,
    distinct: bool,
    levels: int | None = None,
) -> Iterator[Step[Completion]]:
    """The partition, and then each round of growth and of descent.

    Parameters
    ----------
    cap
        No move takes a cluster past this many nodes, unless the budgets leave no choice.
    distinct
        Whether clusters keep their own part at coarse levels, and stop short of becoming copies.
    levels
        The most coarse levels on which clusters overlap.
    """
    cap = min(cap, problem.constraints.max_size)
    heaviest = 1.0 if problem.kind == "normalized_cut" else float(problem.adjacency.data.max())
    unit = heaviest * sum(GRAPH_OBJECTIVES[problem.kind])
    if problem.budgets.total == problem.budgets.covered == problem.n:
        stages = _partitions(problem, cap, rng)
    else:
        stages = _overlaps(problem, cap, rng, distinct, levels)
    for complete, depth, objective in stages:
        record = {} if objective is None else {"objective": unit * objective}
        yield Step(complete, {**record, "level": depth})


def finest_level(problem: Problem) -> Level:
    """The problem's graph, with the volumes of its objective.

    A cut is the degrees less the links within, so an objective that counts it has negative loops.
    """
    level = Level.of(problem.adjacency, by_degree=problem.kind == "normalized_cut")
    cut, within = GRAPH_OBJECTIVES[problem.kind]
    if not cut:
        return level
    return level._replace(inner=-cut / (cut + within) * Level.of(problem.adjacency).volumes)


def _partitions(problem: Problem, cap: int, rng: np.random.Generator) -> Iterator[_Stage]:
    """A partition, and the same after a second pass through levels that are built within it."""
    finest, k = finest_level(problem), problem.k
    parts, score = split(finest, k, cap, rng, _SPARE_EDGES)
    yield partial(Clusters.from_parts(parts, k).members, problem.n), 0, -score
    hierarchy = coarsen(finest, k, rng, parts)
    parts, score = refine(hierarchy, hierarchy.lifted(parts)[-1], k, cap)
    clusters, refinement = Clusters.from_parts(parts, k), Refinement(problem, cap, distinct=False)
    yield partial(clusters.members, problem.n), 0, -score
    if refinement.excess(finest, clusters):
        for resized, objective in refinement.steps(finest, clusters, None):
            yield partial(resized.members, problem.n), 0, objective


def _overlaps(
    problem: Problem, cap: int, rng: np.random.Generator, distinct: bool, most: int | None
) -> Iterator[_Stage]:
    """A partition, grown at the coarsest level and refined at each."""
    finest, k = finest_level(problem), problem.k
    parts, score = split(finest, k, cap, rng, _SPARE_EDGES)
    finest, parts, order = gathered(finest, parts, rng)

    def completion(clusters: Clusters, parents: list[Ints]) -> Completion:
        @cache
        def members() -> Members:
            fine = reduce(Clusters.expanded, reversed(parents), clusters)
            fine = Refinement(problem, cap, distinct=distinct).fit(finest, fine)
            return Clusters(fine.indptr, order[fine.nodes]).members(problem.n)

        return members

    yield completion(Clusters.from_parts(parts, k), []), 0, -score
    hierarchy = coarsen(finest, k, rng, parts, most)
    (levels, parents), lifted = hierarchy, hierarchy.lifted(parts)
    clusters = Clusters.from_parts(lifted[-1], k)
    refinement = Refinement(problem, cap, distinct=distinct)
    for depth in reversed(range(len(levels))):
        homes = lifted[depth] if distinct and depth else None
        steps = refinement.steps(levels.pop(), clusters, homes)
        for clusters, objective in steps:
            yield completion(clusters, parents[:depth]), depth, objective
        if depth:
            clusters = clusters.expanded(parents[depth - 1])
