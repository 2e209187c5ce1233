"""Where descents begin. Restarts from NEO-K-Means alone tend to end in the same place."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neo_opt._types import Members
from neo_opt.heuristics.iterative import iterative_steps
from neo_opt.heuristics.starts import start
from neo_opt.methods.cocluster.blocks import Covers, Profiles, Side
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_solvers import Clock, run

# NEO-K-Means only supplies a start, so its long tail of small gains is cut off.
_STEPS = 20


def next_start(
    attempt: int,
    best: Covers | None,
    problems: tuple[Problem, Problem],
    sides: tuple[Side, Side],
    rng: np.random.Generator,
    clock: Clock,
) -> Covers:
    """Four kinds in turn: NEO-K-Means on X and on its transpose; random partitions; and the best
    so far with its rows, then its columns, clustered afresh by their block sums."""
    kind = attempt % 4
    if best is None or kind == 0:
        return Covers(*(_neo_k_means(problem, rng, clock) for problem in problems))
    if kind == 1:
        return Covers(*(_random_partition(problem, rng) for problem in problems))
    side, covers = kind - 2, list(best)
    reduced = _reduced(problems[side], sides[side].profiles(best[1 - side]))
    covers[side] = _neo_k_means(reduced, rng, clock)
    return Covers(*covers)


def default_restarts(problems: tuple[Problem, Problem], entries: int) -> int:
    """From 48 for a tiny matrix down to one of each kind."""
    work = entries + sum(problem.n * problem.k for problem in problems)
    return 4 * int(np.clip(600_000 // work, 1, 12))


def _neo_k_means(problem: Problem, rng: np.random.Generator, clock: Clock) -> Members:
    return run(iterative_steps(problem, start(problem, rng)), clock=clock, max_steps=_STEPS).state


def _random_partition(problem: Problem, rng: np.random.Generator) -> Members:
    n, k = problem.n, problem.k
    return memberships(np.arange(n), rng.permutation(n) % k, (n, k))


def _reduced(problem: Problem, profiles: Profiles) -> Problem:
    """The points whose distances are the rows' costs, up to a constant a row."""
    points = profiles.sums @ sparse.diags_array(profiles.breadths**-0.5)
    return Problem.from_points(
        points, problem.k, problem.alpha, problem.beta, weights=problem.weights
    )
