"""Multilevel NEO-K-Means for graphs (Whang 2015, §3.2.4).

A partition comes first. The graph is then coarsened within its parts, which grow to the budget of
memberships at the coarsest level. On the way back, assignment steps refine them at every level.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeAlias

import numpy as np

from neo_opt._types import Ints, Members
from neo_opt.graph.coarsening import Level, coarsen
from neo_opt.graph.partitioning import partition as partition
from neo_opt.graph.partitioning import refine, split
from neo_opt.heuristics.clusters import Clusters
from neo_opt.heuristics.refinement import Refinement
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Step, run

Draft: TypeAlias = Callable[[], Members]
"""Clusters at some level. The call brings them to the finest and makes them feasible."""

# Small graphs get as much search for a partition as one of this many edges would.
_SPARE_EDGES = 50_000
_CYCLES = 1


def multilevel_members(
    problem: Problem,
    rng: np.random.Generator,
    clock: Clock,
    cap: int | None = None,
    *,
    distinct: bool = False,
) -> Members:
    """Feasible memberships for a problem on a graph: the end of `multilevel_steps`."""
    return run(multilevel_steps(problem, rng, cap, distinct=distinct), clock=clock).state()


def multilevel_steps(
    problem: Problem, rng: np.random.Generator, cap: int | None, *, distinct: bool
) -> Iterator[Step[Draft]]:
    """The partition, and then each round of growth and of descent.

    Parameters
    ----------
    cap
        No move takes a cluster past this many nodes, unless the budgets leave no choice.
    distinct
        Whether clusters keep their own part at coarse levels, and stop short of becoming copies.
    """
    finest, budgets, k = finest_level(problem), problem.budgets, problem.k
    cap = problem.n if cap is None else cap
    refinement = Refinement(budgets, cap, distinct=distinct)
    unit = 1.0 if problem.kind == "normalized_cut" else float(problem.adjacency.data.max())

    def step(
        clusters: Clusters, parents: list[Ints], objective: float | None = None
    ) -> Step[Draft]:
        @cache
        def members() -> Members:
            fine = clusters
            for parent in reversed(parents):
                fine = fine.expanded(parent)
            return Refinement(budgets, cap, distinct=distinct).fit(finest, fine).members(problem.n)

        record = {} if objective is None else {"objective": unit * objective}
        return Step(members, {**record, "level": len(parents)})

    parts, score = split(finest, k, cap, rng, _SPARE_EDGES)
    yield step(Clusters.from_parts(parts, k), [], -score)
    if budgets.total == budgets.covered == problem.n:
        for _ in range(_CYCLES):
            hierarchy = coarsen(finest, k, rng, parts)
            parts, score = refine(hierarchy, hierarchy.lifted(parts)[-1], k, cap)
            yield step(Clusters.from_parts(parts, k), [], -score)
        return

    hierarchy = coarsen(finest, k, rng, parts)
    (levels, parents), lifted = hierarchy, hierarchy.lifted(parts)
    clusters = Clusters.from_parts(lifted[-1], k)
    for depth in reversed(range(len(levels))):
        level, homes = levels.pop(), lifted[depth] if distinct and depth else None
        for clusters in refinement.grow(level, clusters, homes):  # noqa: B020
            yield step(clusters, parents[:depth])
        if depth == 0:
            clusters = refinement.fit(level, clusters)
        for frontier in refinement.descend(level, clusters, homes):
            clusters = frontier.clusters
            yield step(clusters, parents[:depth], frontier.objective)
        if depth:
            clusters = clusters.expanded(parents[depth - 1])


def finest_level(problem: Problem) -> Level:
    """The problem's graph, with the volumes of its objective."""
    return Level.of(problem.adjacency, by_degree=problem.kind == "normalized_cut")
