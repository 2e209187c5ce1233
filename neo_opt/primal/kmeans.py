"""NEO-K-Means (Whang 2015, Algorithm 5) in its weighted kernel form.

A step can raise the objective only if the kernel is indefinite, as that of a graph is. Adding γW⁻¹
to it changes no ranking of covers, and makes members ever more reluctant to move; a large enough γ
makes the kernel semidefinite. So γ starts at 0, and climbs a rung whenever a step fails to descend.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neo_opt._types import Members
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Centres, Space
from neo_solvers import Step

# Shares of a shift that is sure to make the kernel semidefinite.
_LADDER = (1 / 256, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)


def iterative_steps(
    problem: Problem, members: Members, tol: float = 0.0
) -> Iterator[Step[Members]]:
    """Feasible memberships of falling objective, the first being the feasible start.

    They end at a fixed point, or after a step that gains at most `tol`, as `Problem.gap` measures.
    """
    budgets, plain = problem.budgets, Space(problem.kernel, problem.weights)
    centres = Centres(plain, members)
    objective = max(centres.objective, problem.floor)
    yield Step(members, {"objective": objective})
    for shift in _shifts(plain):
        space = plain.shifted(shift) if shift else plain
        centres = Centres(space, members) if shift else centres
        while True:
            trial = centres.assign(budgets)
            if _same(trial, members):
                return
            moved = Centres(space, trial)
            gain = centres.objective - moved.objective
            if not gain > 1e-14 * abs(centres.objective):
                break
            members, centres, before = trial, moved, objective
            objective = max(objective - gain, problem.floor)
            yield Step(members, {"objective": objective})
            if tol and problem.gap(before, objective) <= tol:
                return


def _shifts(space: Space) -> Iterator[float]:
    """The rungs of the ladder. The last is Gershgorin's bound on the eigenvalues of KW."""
    yield 0.0
    if not space.is_features:
        radius = float(np.max(abs(space.data) @ space.weights))
        yield from (share * radius for share in _LADDER)


def _same(one: Members, other: Members) -> bool:
    return np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)
