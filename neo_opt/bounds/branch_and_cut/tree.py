"""The tree of a proof, kept as its leaves. At every moment they leave out no cover."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from neo_opt._cost import Work
from neo_opt._parallel import Workers
from neo_opt._types import Ints, Members
from neo_opt.bounds import prove
from neo_opt.bounds.branch_and_cut.node import Outcome, Task, accuracy, solve_node
from neo_opt.bounds.branch_and_cut.rounding import improved
from neo_opt.bounds.certificate import Certificate, Leaf
from neo_opt.bounds.run import BoundRun, cutoff
from neo_opt.bounds.semidefinite.program import WholeProgram
from neo_opt.bounds.semidefinite.schedule import Schedule
from neo_opt.bounds.semidefinite.splitting import Splitting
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

    def __init__(self, run: BoundRun, root: Certificate, batch: int) -> None:
        """The leaves of `root`, which holds for this problem, or else one at the best cover."""
        self._run, self._batch = run, batch
        self.problem = problem = run.problem
        self._children: dict[bytes, list[Ints]] = {}  # by the path of a leaf that has been solved
        self.members: Members | None = None
        self.objective, self.nodes, self.spent = math.inf, 0, 0.0
        self.limit: Status | None = None
        first, rng = run.first_members(), run.context.rng
        self.offer(first if run.context.covers else improved(problem, first, rng, run.clock, 0.3))
        self.root = prove.checked(problem, root, leaves=(), groups=())
        if root.leaves:
            self.program = WholeProgram.of(problem, root.cap)
        else:
            self.program = WholeProgram.capped(problem, self.objective)
        start = self.program.start(first if self.members is None else self.members)
        start = start if root.leaves else self.program.restart(run.given(root), start)
        # The splitting cannot go on from a leaf without a factor.
        self.leaves = [
            x if x.factor is not None or x.lower_bound == math.inf else replace(start, path=x.path)
            for x in map(self.program.checked, root.leaves or [Leaf()])
        ]

    @property
    def tol(self) -> float:
        """The gap aimed for now. All leaves reach a coarse one first, in case the work runs out."""
        is_coarse = self.lower_bound < cutoff(self.problem, self.objective, COARSE_TOL)
        least = COARSE_TOL if is_coarse and len(self.leaves) > 1 else _FINEST_TOL
        return max(self._run.context.tol, least)

    @property
    def cutoff(self) -> float:
        return cutoff(self.problem, self.objective, self.tol)

    @property
    def lower_bound(self) -> float:
        return max(self.root.lower_bound, min(leaf.lower_bound for leaf in self.leaves))

    def certificate(self, **labels: Any) -> Certificate:
        root = replace(self.root, **labels)
        if self.lower_bound <= root.lower_bound and len(self.leaves) == 1:
            return root
        floor = self.program.tree.floor  # a start that was never proven is left out
        leaves = [x if x.lower_bound > -math.inf else Leaf(x.path, floor) for x in self.leaves]
        return self.program.with_leaves(root, leaves)

    def offer(self, members: Members | None) -> None:
        """Take feasible memberships as the incumbent if they are better."""
        if members is not None and (value := self.problem.value(members)) < self.objective:
            self.members, self.objective = members, value

    def steps(self, workers: Workers[WholeProgram]) -> Iterator[None]:
        """Grow until the gap is closed, no leaf can be split, or a limit is reached."""
        splitting, clock = None, self._run.clock
        is_new = len(self.leaves) == 1 and self.leaves[0].lower_bound == -math.inf
        if is_new and self.program.has_plain_root and self.lower_bound < self.cutoff:
            yield from self._root_steps(splitting := Splitting(self.program, self.leaves[0]))
        while self.lower_bound < self.cutoff and not self.limit and (open_ := self._open()):
            tasks = self._branch(sorted(open_, key=lambda leaf: leaf.lower_bound)[: self._batch])
            if len(tasks) == 1:  # alone, it can report as it goes
                before, leaf = self.spent, tasks[0].start
                for step in tasks[0].steps(self.program, clock, splitting, is_watched=True):
                    self.spent = before
                    self._take(leaf, step.state)
                    leaf = step.state.leaf
                    yield
            else:
                for index, outcome in workers.answers(solve_node, tasks, clock).items():
                    self._take(tasks[index].start, outcome)
                self.limit = clock.stopped or self.limit
                yield
            splitting = None

    def _open(self) -> list[Leaf]:
        """The leaves whose solving or splitting can still raise the bound."""
        final = (x.lower_bound for x in self.leaves if self._children.get(x.path.tobytes()) == [])
        # The bound cannot pass that of a leaf which has no split.
        highest = min(self.objective, min(final, default=math.inf))
        limit = min(cutoff(self.problem, highest, self.tol), highest)
        return [leaf for leaf in self.leaves if leaf.lower_bound < limit]

    def _branch(self, parents: list[Leaf]) -> list[Task]:
        """Put their children in their place. Those that are still open share the work left."""
        leaves = [child for parent in parents for child in self._split(parent)]
        self.leaves = [leaf for leaf in self.leaves if leaf not in parents] + leaves
        starts = [leaf for leaf in leaves if leaf.lower_bound < self.cutoff]
        work = (self._run.work.units - self.spent) / max(len(starts), 1)
        numbered = enumerate(starts, self.nodes + 1)
        self.nodes += len(starts)
        return [Task(start, self.cutoff, self.tol, work, seed) for seed, start in numbered]

    def _split(self, leaf: Leaf) -> list[Leaf]:
        """Its children, which inherit its proof; or the leaf itself if it is not solved yet."""
        checked, branches = self.program.checked, self._children.pop(leaf.path.tobytes(), None)
        if branches is None:
            return [leaf]
        # A child that its counts rule out needs no multipliers. Any other that is empty does.
        bare = (checked(Leaf(np.vstack([leaf.path, x]).astype(np.int32))) for x in branches)
        return [checked(replace(leaf, path=x.path)) if x.lower_bound < np.inf else x for x in bare]

    def _root_steps(self, splitting: Splitting) -> Iterator[None]:
        work = Work(self._run.work.units, self._run.clock)
        schedule = Schedule(
            self.program.proven_root,
            lambda estimates, _: len(estimates) == _ROOT_ROUNDS,
            partial(accuracy, self.program, self.tol),
            width=3,
            target=self.cutoff,
        )
        for step in schedule.steps(splitting, self.root, work):
            self.root, self.spent = step.state, work.spent
            self.limit = None if step.status is Status.CONVERGED else step.status
            yield

    def _take(self, start: Leaf, outcome: Outcome) -> None:
        self.leaves[self.leaves.index(start)] = outcome.leaf
        if outcome.children is not None:
            self._children[start.path.tobytes()] = outcome.children
        if outcome.status is not Status.CONVERGED:
            self.limit = self.limit or outcome.status
        self.spent += outcome.work
        self.offer(outcome.cover)
