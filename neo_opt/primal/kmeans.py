"""NEO-K-Means (Whang 2015, Algorithm 5) in its weighted kernel form.

A step can raise the objective only if the kernel is indefinite, as that of a graph is. Adding γW⁻¹
to it changes no ranking of covers, and makes members ever more reluctant to move; a large enough γ
makes the kernel semidefinite. So γ starts at 0, and rises whenever a step fails to descend.

Under constraints the best assignment is no longer a selection, so a step is a descent by exchanges.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neo_opt._types import Members
from neo_opt.errors import TooLargeError
from neo_opt.model.cover import same_memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Centres, Space
from neo_opt.primal.exchange import IteratedLocalSearch
from neo_opt.primal.exchange.instance import Encoding, fits_in_memory
from neo_solvers import Clock, Step

# Shares of a shift that is sure to make the kernel semidefinite.
_SHIFTS = (1 / 256, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)


def iterative_steps(
    problem: Problem, members: Members, tol: float = 0.0
) -> Iterator[Step[Members]]:
    """Ever better memberships, the first being the start, which must meet the budgets.

    They end at a fixed point, or after a step that gains at most `tol`, as `Problem.gap` measures.
    """
    problem, before = problem.balanced(), None
    descent = _by_exchanges if problem.constraints.stated(problem.budgets) else _by_assignments
    for state, objective in descent(problem, members):
        yield Step(state, {"objective": objective})
        if tol and before is not None and problem.gap(before, objective) <= tol:
            return
        before = objective


def _by_assignments(problem: Problem, members: Members) -> Iterator[tuple[Members, float]]:
    space = Space.of(problem)
    centres = Centres(space, members)
    yield members, (objective := max(centres.objective, problem.floor))
    for shift in _shifts(space):
        if shift:
            shifted = problem.kernel.shifted(shift / problem.weights)
            space = Space(shifted, problem.weights, space.surcharges)
            centres = Centres(space, members)
        while not same_memberships(trial := centres.assign(problem.budgets), members):
            moved = Centres(space, trial)
            gain = centres.objective - moved.objective
            if not gain > 1e-14 * abs(centres.objective):
                break
            members, centres = trial, moved
            objective = max(objective - gain if shift else moved.objective, problem.floor)
            yield members, objective
        else:
            return


def _by_exchanges(problem: Problem, members: Members) -> Iterator[tuple[Members, float]]:
    if not fits_in_memory(problem):
        raise TooLargeError(
            f"NEO-K-Means under constraints needs n × k arrays, too large for {problem!r}; "
            "use LocalSearch or, on a graph with limits on sizes only, Multilevel"
        )
    yield members, problem.value(members)
    search = IteratedLocalSearch(Encoding.of(problem), members, np.random.default_rng(0), Clock())
    while search.descend():
        yield (members := search.members), problem.value(members)


def _shifts(space: Space) -> Iterator[float]:
    """Ever larger shifts. The last is Gershgorin's bound on the eigenvalues of KW."""
    yield 0.0
    if not space.is_features:
        radius = float(np.max(abs(space.data) @ space.weights))
        yield from (share * radius for share in _SHIFTS)
