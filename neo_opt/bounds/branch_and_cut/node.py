"""One node of the tree: its relaxation is solved until it closes, or until a split gains more."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from neo_opt._cost import Work
from neo_opt._types import Ints, Members
from neo_opt.bounds.branch_and_cut.branching import split
from neo_opt.bounds.branch_and_cut.rounding import improved, rounded
from neo_opt.bounds.certificate import Leaf
from neo_opt.bounds.run import ideal
from neo_opt.bounds.semidefinite.program import WholeProgram
from neo_opt.bounds.semidefinite.schedule import WIDTH, Schedule, last_state
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
from neo_solvers import Clock, Status, Step

_ROUNDS = 4  # over which the gain is measured
_POINTS_A_ROUND = 400  # for which one more is taken, since a round cuts less of a larger matrix
_SHARE = 0.2  # of what is missing, that those must gain


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of a node.

    Attributes
    ----------
    children
        The further decisions of each child: None if the node closed or was cut short, and empty
        if no split would change its relaxation.
    cover
        Feasible memberships that its solution led to.
    """

    leaf: Leaf
    children: list[Ints] | None
    cover: Members | None
    work: float
    status: Status | None


@dataclass(frozen=True, eq=False)
class Task:
    """A node to solve. Its outcome is the same wherever it runs.

    Attributes
    ----------
    start : Leaf
        The node's path, with the multipliers and the bound of its parent or of an earlier run.
    cutoff : float
        The bound that closes it.
    """

    start: Leaf
    cutoff: float
    tol: float
    work: float
    seed: int

    def steps(
        self, program: WholeProgram, clock: Clock, splitting: Splitting | None, *, is_watched: bool
    ) -> Iterator[Step[Outcome]]:
        """An outcome after each step. `splitting` may be one that has begun on this node."""
        rng, work = np.random.default_rng(self.seed), Work(self.work, clock)
        splitting = splitting or Splitting(program, self.start, rng)

        def has_ended(estimates: list[Estimate], _: float) -> bool:
            if not self.has_stalled(program, estimates, patience=1):
                return False
            # With nothing to split, it goes on until even a long stretch gains nothing.
            has_split = split(splitting.factor, program.v, splitting.node)
            return bool(has_split) or self.has_stalled(program, estimates, patience=3)

        error, target = partial(accuracy, program, self.tol), min(self.cutoff, program.tree.highest)
        schedule = Schedule(program.proven, has_ended, error, WIDTH, target, is_watched=is_watched)
        for step in schedule.steps(splitting, self.start, work):
            leaf, children, cover = step.state, None, None
            if step.status is Status.CONVERGED and leaf.lower_bound < self.cutoff:
                V, v, problem = splitting.factor, program.v, program.problem
                children = split(V, v, splitting.node) if leaf.lower_bound > -math.inf else []
                cover = improved(problem, rounded(problem, V, v, rng), rng, clock)
            yield Step(Outcome(leaf, children, cover, work.spent, step.status))

    def has_stalled(self, program: WholeProgram, estimates: list[Estimate], patience: int) -> bool:
        """Whether the last rounds gained too little of what is missing."""
        rounds = _ROUNDS + len(program.v) // _POINTS_A_ROUND
        last, best = estimates[-1], np.maximum.accumulate([e.bound for e in estimates])
        missing = self.cutoff - best[-1]
        if missing == math.inf:  # without an incumbent, it only has to settle
            missing = 0.01 * abs(best[-1] - ideal(program.problem))
        missing = max(missing, accuracy(program, self.tol, best[-1]) / 10)
        # While the error exceeds what is missing, the node may yet close, so it gets more time.
        is_inexact = last.error > missing or last.bound < best[-1] - missing / 5
        rounds = patience * rounds + 2 * _ROUNDS * is_inexact
        return len(best) > rounds and best[-1] - best[-1 - rounds] < _SHARE * missing


def solve_node(program: WholeProgram, task: Task, clock: Clock) -> Outcome:
    """The last outcome of a task."""
    return last_state(task.steps(program, clock, None, is_watched=False), clock)


def accuracy(program: WholeProgram, tol: float, bound: float) -> float:
    """The error in a bound that would not matter to a gap of `tol`."""
    return tol * abs(bound - ideal(program.problem)) + 1e-13 * program.unit
