"""The work on one group. A task carries its group's data, so no worker needs all the points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from neo_opt import checker
from neo_opt._cost import Work
from neo_opt._types import Members
from neo_opt.bounds.certificate import Leaf
from neo_opt.bounds.counts import Counts
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.semidefinite.schedule import WIDTH, Prove, Schedule, last_state
from neo_opt.bounds.semidefinite.splitting import Splitting
from neo_opt.model.constraints import Constraints
from neo_solvers import Clock, Step

_ACCURACY = 1e-3  # of a group's bound, which lies further below the optimum in any case


@dataclass(frozen=True, eq=False)
class Task:
    """Some steps of the splitting on one group. Its answer is the same wherever it runs.

    Attributes
    ----------
    instance
        The group at its prices, with its share of the points that must be covered.
    start : Leaf
        The group's rows and its proof so far. Without multipliers, the steps start at `members`.
    members
        The incumbent's memberships of these rows.
    share : float
        About the group's part of the objective.
    """

    instance: checker.Instance
    start: Leaf
    members: Members
    cap: float
    share: float
    steps: int

    def program(self, instance: checker.Instance) -> Program:
        allowed = instance.restrictions
        constraints = Constraints(allowed.low, allowed.high, 1, allowed.max_size)
        return Program(instance, constraints, self.cap)

    def run(self, program: Program, prove: Prove[Leaf], clock: Clock) -> Iterator[Step[Leaf]]:
        accuracy = _ACCURACY * self.share
        schedule = Schedule(
            prove,
            lambda estimates, infeasibility: estimates[-1].error + infeasibility <= accuracy,
            lambda _: accuracy,
            WIDTH,
            max_steps=self.steps,
            is_watched=False,
        )
        start = program.start(self.members) if self.start.mu is None else self.start
        splitting = Splitting(program, start, seed=len(self.start.cuts))
        yield from schedule.steps(splitting, self.start, Work(math.inf, clock))


def solve_group(_: None, task: Task, clock: Clock) -> Leaf:
    """The group's best proof."""
    program = task.program(task.instance)
    leaf = last_state(task.run(program, program.proven, clock), clock)
    return replace(leaf, rows=task.start.rows)


def group_prices(_: None, task: Task, clock: Clock) -> tuple[float, float]:
    """The multipliers of the budgets, if the group has its own share of them."""
    allowed, total = task.instance.restrictions, task.members.nnz
    covered = min(int(np.count_nonzero(np.diff(task.members.indptr))), task.instance.covered)
    program = task.program(replace(task.instance, total=total, covered=covered, prices=None))
    # Only μ is wanted, so the last draft is taken unchecked.
    steps = task.run(program, lambda draft, _: replace(draft, lower_bound=math.inf), clock)
    if (mu := last_state(steps, clock).mu) is None:
        return 0.0, 0.0
    return Counts(1.0 * allowed.low, 1.0 * allowed.high, total, covered).prices(mu)
