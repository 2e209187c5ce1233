"""Local search on the true objective: exchanges of memberships, and moves of whole clusters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from neo_opt._parallel import open_workers
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.primal.repair import repair
from neo_opt.searches.local_search.legs import Found, Goal
from neo_opt.searches.local_search.limits import Limits
from neo_opt.searches.local_search.plan import plain_start, search_steps
from neo_solvers import Step


@dataclass(frozen=True)
class LocalSearch(Search):
    """Iterated local search with annealing, from many starts: the default search of `solve`.

    Its work is counted, not timed, and grows with the problem and with ``effort``.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> neo.solve(problem, search=neo.LocalSearch(), bound=False).objective
    1.0
    """

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        """The best start, and the best cover after each round. None is worse than those given."""
        rng, clock, constraints = context.rng, context.clock, problem.constraints
        goal = Goal(problem, Limits(constraints.max_size, constraints.max_jaccard))
        given = [repair(problem, problem.members(cover)) for cover in context.covers]
        given = given or [plain_start(problem, rng, clock, limits=goal.limits)]
        best = min(map(goal.judge, given), key=Found.rank)
        yield Step(problem.cover(best.members), {"objective": best.objective})
        with open_workers(context.executor, goal) as workers:
            for step in search_steps(workers, given, rng, context.effort, clock):
                best = step.state
                yield Step(problem.cover(best.members), {"objective": best.objective})
