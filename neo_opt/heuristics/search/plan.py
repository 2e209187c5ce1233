"""The search as a whole: how much work a problem gets, and which starts and walks suit its size."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from neo_opt._types import Members
from neo_opt.heuristics.search import regions
from neo_opt.heuristics.search.legs import Found, Starter
from neo_opt.heuristics.search.limits import Limits
from neo_opt.heuristics.search.population import population_steps
from neo_opt.heuristics.search.walk import sweep_work
from neo_opt.heuristics.starts import start
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Step, run

_MOST_WORK = 40.0
_MOST_PAIRS = 20_000_000  # of a point and a cluster, for a walk that holds them all


def search_work(problem: Problem, effort: float) -> float:
    """The budget in nominal seconds of one core. It grows as the root of the problem's size."""
    return effort * min(250 * math.sqrt(sweep_work(problem)), _MOST_WORK)


def search_steps(
    problem: Problem,
    limits: Limits,
    given: Sequence[Members],
    rng: np.random.Generator,
    effort: float,
    clock: Clock,
) -> Iterator[Step[Found]]:
    """Ever better covers, the first being the best of those given, which must be feasible."""
    ranked = sorted((Found.of(problem, limits, members) for members in given), key=Found.rank)
    yield Step(ranked[0])
    work = search_work(problem, effort)
    if problem.n * problem.k > _MOST_PAIRS and problem.k > regions.CLUSTERS:
        yield from regions.region_steps(problem, limits, ranked[0], rng, work, clock)
    else:
        starters = _starters(problem, limits)
        yield from population_steps(problem, limits, ranked, starters, rng, work, effort, clock)


def search(problem: Problem, rng: np.random.Generator, clock: Clock, *, effort: float) -> Members:
    """The end of `search_steps`, from a random start and with no limits."""
    given, limits = [start(problem, rng, clock)], Limits.of(problem.budgets)
    return run(search_steps(problem, limits, given, rng, effort, clock), clock=clock).state.members


def _starters(problem: Problem, limits: Limits) -> list[Starter]:
    return [partial(start, cap=limits.size)]
