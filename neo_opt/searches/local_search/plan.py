"""The search as a whole: how much work a problem gets, and which starts and walks suit its size."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from neo_opt._parallel import Workers, open_workers
from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import assign
from neo_opt.primal.kmeans import iterative_steps
from neo_opt.primal.multilevel import multilevel_members
from neo_opt.primal.starts import start
from neo_opt.searches.local_search import regions
from neo_opt.searches.local_search.legs import SMALL, Found, Goal, Starter, distinct_ranking
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.parts import from_tight_parts
from neo_opt.searches.local_search.population import population_steps
from neo_opt.searches.local_search.walk import sweep_work
from neo_opt.searches.reductions import from_sample
from neo_solvers import Clock, Step, run

_MOST_WORK = 40.0
_STEPS = 30  # of NEO-K-Means
_POINTS_A_CLUSTER_TO_SAMPLE = 1000
_MOST_PAIRS = 20_000_000  # of a point and a cluster, for a walk that holds them all


def search_work(problem: Problem, effort: float) -> float:
    """The budget in nominal seconds of one core. It grows as the root of the problem's size."""
    return effort * min(250 * math.sqrt(sweep_work(problem)), _MOST_WORK)


def search_steps(
    workers: Workers[Goal],
    given: Sequence[Members],
    rng: np.random.Generator,
    effort: float,
    clock: Clock,
) -> Iterator[Step[Found]]:
    """Ever better covers, from those given, which must be feasible. None is worse than these."""
    goal, problem = workers.shared, workers.shared.problem
    ranked = distinct_ranking(map(goal.judge, given))
    work, best = search_work(problem, effort), ranked[0]
    if problem.n * problem.k > _MOST_PAIRS and problem.k > regions.CLUSTERS:
        if work and _can_copy_parts(goal) and not clock.stopped:
            tight = from_tight_parts(problem, rng, clock, known=best.members, cap=goal.limits.size)
            best = min(best, goal.judge(tight), key=Found.rank)
        best = iterated(goal, best, clock)
        yield Step(best)
        steps = regions.region_steps(workers, best, rng, work, clock)
    else:
        starters = _starters(goal, best.members, effort)
        steps = population_steps(workers, ranked, starters, rng, work, effort, clock)
    for step in steps:
        best = step.state
        yield step
    if (last := iterated(goal, best, clock)) is not best:
        yield Step(last)


def search(problem: Problem, rng: np.random.Generator, clock: Clock, *, effort: float) -> Members:
    """The end of `search_steps`, from a random start and with no limits."""
    with open_workers(None, Goal(problem, Limits.of(problem.budgets))) as workers:
        steps = search_steps(workers, [start(problem, rng, clock)], rng, effort, clock)
        return run(steps, clock=clock).state.members


def plain_start(
    problem: Problem, rng: np.random.Generator, clock: Clock, *, limits: Limits
) -> Members:
    """The start of NEO-K-Means. On a graph it tries to keep to the limits."""
    if problem.graph is None:
        return start(problem, rng, clock)
    return multilevel_members(problem, rng, clock, limits.size, distinct=limits.jaccard < 1)


def iterated(goal: Goal, found: Found, clock: Clock) -> Found:
    """NEO-K-Means is the quickest descent for points, and leaves each with its nearest means."""
    problem = goal.problem
    if problem.kind != "points" or clock.stopped:
        return found
    members = run(iterative_steps(problem, found.members), clock=clock, max_steps=_STEPS).state
    if members is found.members:
        return found
    return min(goal.judge(members), found, key=Found.rank)


def _starters(goal: Goal, known: Members, effort: float) -> list[Starter]:
    """The kinds of start that do best at this size, to be taken by turns."""
    problem, plain = goal.problem, partial(plain_start, limits=goal.limits)
    if problem.n < SMALL:
        return [_at_random]
    if _can_copy_parts(goal):
        tight = partial(from_tight_parts, known=known, cap=goal.limits.size)
        return [tight, tight, plain]
    if problem.graph is None and problem.n >= _POINTS_A_CLUSTER_TO_SAMPLE * problem.k:
        return [partial(from_sample, solver=partial(search, effort=min(effort, 1) / 10), share=0.1)]
    return [plain]


def _can_copy_parts(goal: Goal) -> bool:
    """Whether the start from a graph's tight parts and their copies is open."""
    return goal.problem.graph is not None and goal.limits.jaccard == 1


def _at_random(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    return assign(rng.random((problem.n, problem.k)), problem.budgets)
