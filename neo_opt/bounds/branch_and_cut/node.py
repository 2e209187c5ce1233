"""One node of the tree: its relaxation is solved until it closes, or until a split gains more."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from neo_opt._cost import Work
from neo_opt._types import Members
from neo_opt.bounds.branch_and_cut.branching import own_split, split
from neo_opt.bounds.branch_and_cut.rounding import rounded
from neo_opt.bounds.run import ideal, improved
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.semidefinite.schedule import WIDTH, Schedule
from neo_opt.bounds.semidefinite.separation import OUR_SEPARATORS, NodeSolution, Separator
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
from neo_opt.bounds.tree import NodeOutcome, NodeTask
from neo_opt.checker import Dual, Floor, Node, Proof
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step

_ROUNDS = 4  # over which the gain is measured
_POINTS_A_ROUND = 400  # for which one more is taken, since a round cuts less of a larger matrix
_LOSS = 0.03
_SHARE = 0.2  # of what is missing, that those must gain


@dataclass(frozen=True, eq=False)
class SemidefiniteSolver:
    """A node starts from its parent, and else from these `members` and `given` multipliers."""

    problem: Problem
    program: Program
    members: Members
    given: Dual | None
    separators: Mapping[str, Separator] = field(default_factory=OUR_SEPARATORS.copy)
    branching: Callable[..., Any] | None = None

    def steps(self, task: NodeTask, clock: Clock, is_watched: bool) -> Iterator[Step[NodeOutcome]]:
        """An outcome after each step of the splitting."""
        problem, program, start = self.problem, self.program, task.leaf.best.proof
        rng, work = np.random.default_rng(task.seed), Work(task.work, clock)
        if not (isinstance(start, Dual) and program.can_resume(start)):
            start = program.start(self.members, self.given)
        splitting = Splitting(program, node := Node(program.instance, task.leaf.path), start, rng)

        def has_ended(estimates: list[Estimate], _: float) -> bool:
            if not self._has_stalled(task, estimates, patience=1):
                return False
            # With nothing to split, it goes on until even a long stretch gains nothing.
            has_split = not isinstance(split(splitting.factor, node), Floor)
            return has_split or self._has_stalled(task, estimates, patience=3)

        target = min(task.cutoff, 1.02 * problem.k * program.unit)  # above which it is empty
        accuracy = partial(self._accuracy, task.tol)
        schedule = Schedule(
            has_ended,
            accuracy,
            WIDTH,
            target,
            _LOSS,
            is_watched=is_watched,
            separators=self.separators,
            problem=problem,
        )
        for step in schedule.steps(splitting, task.leaf.best, work):
            best, children, cover = step.state, None, None
            if step.status is Status.CONVERGED and best.bound < task.cutoff:
                V = splitting.factor
                solution = NodeSolution(node, V, rng, problem=problem)
                children = self._split(solution) if isinstance(best.proof, Dual) else Floor()
                cover = improved(problem, rounded(problem, V, splitting.v, rng), rng, clock)
            record = {f"cuts by {name}": schedule.added[name] for name in self.separators}
            yield Step(NodeOutcome(best, children, cover, work.spent), record, step.status)

    def _split(self, solution: NodeSolution) -> Proof:
        own = None if self.branching is None else own_split(self.branching, solution)
        return own or split(solution.factor, solution.node)

    def _has_stalled(self, task: NodeTask, estimates: list[Estimate], patience: int) -> bool:
        """Whether the last rounds gained too little of what is missing."""
        rounds = _ROUNDS + self.problem.n // _POINTS_A_ROUND
        last, best = estimates[-1], np.maximum.accumulate([e.bound for e in estimates])
        missing = task.cutoff - best[-1]
        if missing == math.inf:  # without an incumbent, it only has to settle
            missing = 0.01 * abs(best[-1] - ideal(self.problem))
        missing = max(missing, self._accuracy(task.tol, best[-1]) / 10)
        # While the error exceeds what is missing, the node may yet close, so it gets more time.
        is_inexact = last.error > missing or last.bound < best[-1] - missing / 5
        rounds = patience * rounds + 2 * _ROUNDS * is_inexact
        return len(best) > rounds and best[-1] - best[-1 - rounds] < _SHARE * missing

    def _accuracy(self, tol: float, bound: float) -> float:
        """The error in a bound that would not matter to a gap of `tol`."""
        return tol * abs(bound - ideal(self.problem)) + 1e-13 * self.program.unit
