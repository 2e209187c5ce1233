"""The tree of a proof, kept as its leaves. At every moment they leave out no cover."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from neo_opt._cost import Work
from neo_opt._parallel import Workers
from neo_opt._types import Ints, Members
from neo_opt.bounds.branch_and_cut.node import Outcome, Task, solve_node
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.common import cutoff
from neo_opt.bounds.leaf import Leaf
from neo_opt.bounds.semidefinite.splitting import Splitting
from neo_opt.bounds.semidefinite.steps import Schedule
from neo_opt.bounds.semidefinite.whole import WholeProgram
from neo_opt.method import Context
from neo_solvers import Status

_ROOT_ROUNDS = 3  # of triangle inequalities alone, which the fields of a certificate's root hold
COARSE_TOL, _FINEST_TOL = 1e-4, 1e-9


class Tree:
    """Best-first branch and cut, in batches that do not depend on the number of workers.

    Attributes
    ----------
    root : Certificate
        What the root's own multipliers prove.
    members, objective
        The incumbent; None and infinite if there is none.
    nodes : int
        The relaxations solved so far.
    spent : float
        Their work.
    limit : Status or None
        The limit that cut a node short.
    """

    def __init__(
        self,
        program: WholeProgram,
        root: Certificate,
        leaves: list[Leaf],
        context: Context,
        batch: int,
    ) -> None:
        self.program, self.root, self.leaves = program, root, leaves
        self.members: Members | None = None
        self.objective, self.nodes, self.spent = math.inf, 0, 0.0
        self.limit: Status | None = None
        self._context, self._batch = context, batch
        self._children: dict[bytes, list[Ints]] = {}  # by the path of a leaf that has been solved

    @property
    def tol(self) -> float:
        """The gap aimed for now. All leaves reach a coarse one first, in case the work runs out."""
        is_coarse = self.lower_bound < cutoff(self.program.problem, self.objective, COARSE_TOL)
        least = COARSE_TOL if is_coarse and len(self.leaves) > 1 else _FINEST_TOL
        return max(self._context.tol, least)

    @property
    def cutoff(self) -> float:
        return cutoff(self.program.problem, self.objective, self.tol)

    @property
    def lower_bound(self) -> float:
        return max(self.root.lower_bound, min(leaf.lower_bound for leaf in self.leaves))

    def certificate(self) -> Certificate:
        if self.lower_bound <= self.root.lower_bound and len(self.leaves) == 1:
            return self.root
        floor = self.program.tree.floor  # a start that was never proven is left out
        leaves = [x if x.lower_bound > -math.inf else Leaf(x.path, floor) for x in self.leaves]
        return self.program.with_leaves(self.root, leaves)

    def offer(self, members: Members | None) -> None:
        """Take feasible memberships as the incumbent if they are better."""
        if members is not None and (value := self.program.problem.value(members)) < self.objective:
            self.members, self.objective = members, value

    def steps(self, workers: Workers[WholeProgram], work: float) -> Iterator[None]:
        """Grow until the gap is closed, no leaf can be split, or a limit is reached."""
        splitting = None
        is_new = len(self.leaves) == 1 and self.leaves[0].lower_bound == -math.inf
        if is_new and self.program.has_plain_root and self.lower_bound < self.cutoff:
            splitting = Splitting(self.program, self.leaves[0], np.random.default_rng(0))
            yield from self._root_steps(splitting, work)
        while self.lower_bound < self.cutoff and not self.limit and (open_ := self._open()):
            parents = sorted(open_, key=lambda leaf: leaf.lower_bound)[: self._batch]
            leaves = [child for parent in parents for child in self._split(parent)]
            self.leaves = [leaf for leaf in self.leaves if leaf not in parents] + leaves
            starts = [leaf for leaf in leaves if leaf.lower_bound < self.cutoff]
            share = (work - self.spent) / max(len(starts), 1)
            tasks = [self._task(start, share) for start in starts]
            if len(tasks) == 1:  # alone, it can report as it goes
                yield from self._watched(tasks[0], splitting)
            else:
                self._side_by_side(workers, tasks)
                yield
            splitting = None

    def _open(self) -> list[Leaf]:
        """The leaves whose solving or splitting can still raise the bound."""
        final = (x.lower_bound for x in self.leaves if self._children.get(x.path.tobytes()) == [])
        # The bound cannot pass that of a leaf which has no split.
        highest = min(self.objective, min(final, default=math.inf))
        limit = min(cutoff(self.program.problem, highest, self.tol), highest)
        return [leaf for leaf in self.leaves if leaf.lower_bound < limit]

    def _split(self, leaf: Leaf) -> list[Leaf]:
        """Its children, which inherit its proof; or the leaf itself if it is not solved yet."""
        program, branches = self.program, self._children.pop(leaf.path.tobytes(), None)
        if branches is None:
            return [leaf]
        paths = [np.vstack([leaf.path, decisions]).astype(np.int32) for decisions in branches]
        children = [program.checked(replace(leaf, path=path)) for path in paths]
        return [x if x.lower_bound < math.inf else Leaf(x.path, math.inf) for x in children]

    def _task(self, start: Leaf, work: float) -> Task:
        self.nodes += 1
        return Task(start, self.cutoff, self.tol, work, seed=self.nodes)

    def _root_steps(self, splitting: Splitting, work: float) -> Iterator[None]:
        program, budget = self.program, Work(work - self.spent, self._context.clock)
        task = Task(self.leaves[0], self.cutoff, self.tol, work, seed=0)
        schedule = Schedule(
            partial(program.proven_root, lowering=True),
            lambda estimates, _: len(estimates) == _ROOT_ROUNDS,
            lambda bound: task.accuracy(program, bound),
            width=3,
            target=self.cutoff,
        )
        before = self.spent
        for step in schedule.steps(splitting, self.root, budget):
            self.root, self.spent = step.state, before + budget.spent
            self.limit = None if step.status is Status.CONVERGED else step.status
            yield

    def _watched(self, task: Task, splitting: Splitting | None) -> Iterator[None]:
        before, leaf = self.spent, task.start
        for step in task.steps(self.program, self._context.clock, splitting, is_watched=True):
            self.spent = before
            self._take(leaf, step.state)
            leaf = step.state.leaf
            yield

    def _side_by_side(self, workers: Workers[WholeProgram], tasks: list[Task]) -> None:
        for index, outcome in workers.answers(solve_node, tasks, self._context.clock).items():
            self._take(tasks[index].start, outcome)
        self.limit = self._context.clock.stopped or self.limit

    def _take(self, start: Leaf, outcome: Outcome) -> None:
        self.leaves[self.leaves.index(start)] = outcome.leaf
        if outcome.children is not None:
            self._children[start.path.tobytes()] = outcome.children
        if outcome.status is not Status.CONVERGED:
            self.limit = self.limit or outcome.status
        self.spent += outcome.work
        self.offer(outcome.cover)
