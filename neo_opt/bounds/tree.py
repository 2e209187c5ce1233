"""Best-first branch and bound over any relaxation, which a `NodeSolver` supplies."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from neo_opt._parallel import Workers, one_blas_thread
from neo_opt._types import Members
from neo_opt.bounds.checking import Checked, check, checking, granted
from neo_opt.bounds.run import COARSE_TOL, BoundRun, Steps
from neo_opt.checker import Branch, Floor, Node, Path, Proof, leaves
from neo_solvers import Clock, Status, Step

_FINEST_TOL = 1e-9


@dataclass(frozen=True, eq=False)
class TreeLeaf:
    """A node that has not been split.

    Attributes
    ----------
    split
        Once it is solved, a tree of `Floor`s to put in its place. A lone `Floor` says that no
        split would change its relaxation.
    cutoff : float
        The bound that it was solved for.
    """

    path: Path
    best: Checked
    split: Proof | None = None
    cutoff: float = math.inf


class NodeTask(NamedTuple):
    """Raise a leaf's bound to the `cutoff`, or split it. The outcome is the same anywhere."""

    leaf: TreeLeaf
    cutoff: float
    tol: float
    work: float
    seed: int


class NodeOutcome(NamedTuple):
    """The leaf's best proof and its `split`, feasible memberships that it led to, and the work."""

    best: Checked
    split: Proof | None
    cover: Members | None
    work: float


class NodeSolver(Protocol):
    """A relaxation with its rules of branching and rounding. Workers each get a copy."""

    def steps(self, task: NodeTask, clock: Clock, is_watched: bool) -> Iterator[Step[NodeOutcome]]:
        """They end with a status, inaccurate if it gives up. If `is_watched`, any may be last.

        Their records hold counts so far, which the tree sums over its nodes.
        """


class Tree:
    """Solves leaves in batches that do not depend on the number of workers.

    Attributes
    ----------
    nodes, spent
        The relaxations solved so far, and their work.
    limit : Status or None
        The limit that cut a node short.
    is_growing : bool
        False once the gap is closed, no leaf can be split, or a limit is reached.
    """

    def __init__(
        self, run: BoundRun, workers: Workers[NodeSolver], work: float, batch: int, start: Proof
    ) -> None:
        self._run, self._workers, self._work, self._batch = run, workers, work, batch
        check(start, run.root)
        self.leaves = [TreeLeaf(path, Checked(x, granted(x))) for x, path in leaves(start)]
        self.nodes, self.spent, self.is_growing = 0, 0.0, True
        self.limit: Status | None = None
        self._counts: Counter[str] = Counter()
        self._history, self._steps = [(0.0, -math.inf)], self._batches()

    @property
    def lower_bound(self) -> float:
        return min(leaf.best.bound for leaf in self.leaves)

    @property
    def record(self) -> dict[str, float]:
        """For a trace."""
        return {"nodes": self.nodes, **self._counts}

    @property
    def tol(self) -> float:
        """The gap aimed for now. All leaves reach a coarse one first, in case the work runs out."""
        is_coarse = len(self.leaves) > 1 and self.lower_bound < self._run.cutoff(COARSE_TOL)
        return max(self._run.context.tol, COARSE_TOL if is_coarse else _FINEST_TOL)

    @property
    def cutoff(self) -> float:
        return self._run.cutoff(self.tol)

    def grow(self, work: float, least: float) -> Steps:
        """Until it has had this work, or after the least seems unlikely to close within it."""
        while self.is_growing and self.spent < work:
            if self.spent > least and not self.may_close(work):
                return
            self.is_growing = next(self._steps, False) is None
            if self.lower_bound > self._history[-1][1]:
                self._history.append((self.spent, self.lower_bound))
            with checking():
                proof = Branch.of([(leaf.best.proof, leaf.path) for leaf in self.leaves])
            yield Step(proof, self.record)

    def may_close(self, work: float) -> bool:
        """Whether the bound would reach the cutoff, at twice its pace over the last half."""
        before = self._history[bisect.bisect(self._history, (self.spent / 2, math.inf)) - 1][1]
        gain = self.lower_bound - before
        return not 4 * gain * (work / self.spent - 1) < self.cutoff - self.lower_bound

    def _batches(self) -> Iterator[None]:
        clock = self._run.clock
        while self.lower_bound < self.cutoff and not self.limit and (open_ := self._open()):
            tasks = self._branch(sorted(open_, key=lambda leaf: leaf.best.bound)[: self._batch])
            if len(tasks) == 1:  # alone, it can report as it goes
                before, counts, index = self.spent, self._counts, self.leaves.index(tasks[0].leaf)
                for step in self._workers.shared.steps(tasks[0], clock, is_watched=True):
                    self.spent, self._counts = before, counts.copy()
                    self._take(index, tasks[0], step)
                    yield
            else:
                for number, step in self._workers.answers(_solved, tasks, clock).items():
                    self._take(self.leaves.index(tasks[number].leaf), tasks[number], step)
                self.limit = clock.stopped or self.limit
                yield

    def _open(self) -> list[TreeLeaf]:
        """The leaves whose solving or splitting can still raise the bound."""
        cutoff = self.cutoff
        # A solver stops sooner the more it lacks, so a much better incumbent calls for it again.
        self.leaves = [
            replace(x, split=None) if x.split and x.cutoff > 2 * cutoff - x.best.bound else x
            for x in self.leaves
        ]
        final = (x.best.bound for x in self.leaves if isinstance(x.split, Floor))
        # The bound cannot pass that of a leaf which has no split.
        highest = min([self._run.objective, *final])
        limit = min(self._run.cutoff(self.tol, highest), highest)
        return [leaf for leaf in self.leaves if leaf.best.bound < limit]

    def _branch(self, parents: list[TreeLeaf]) -> list[NodeTask]:
        """Put their children in their place. Those that are still open share the work left."""
        children = [child for parent in parents for child in self._children(parent)]
        self.leaves = [leaf for leaf in self.leaves if leaf not in parents] + children
        cutoff, tol = self.cutoff, self.tol
        starts = [leaf for leaf in children if leaf.best.bound < cutoff]
        work, first = (self._work - self.spent) / max(len(starts), 1), self.nodes + 1
        self.nodes += len(starts)
        return [NodeTask(leaf, cutoff, tol, work, seed) for seed, leaf in enumerate(starts, first)]

    def _children(self, parent: TreeLeaf) -> Iterator[TreeLeaf]:
        """They inherit its proof. A leaf that is not solved yet is its own child."""
        if parent.split is None:
            yield parent
            return
        with checking():
            paths = [path for _, path in leaves(parent.split, parent.path)]
        for path in paths:
            # A child that its counts rule out needs no multipliers. Any other that is empty does.
            bare = check(Floor(), Node(self._run.root.instance, path))
            inherited = Checked(replace(parent.best.proof), parent.best.bound)
            yield TreeLeaf(path, bare if bare.bound == math.inf else inherited)

    def _take(self, index: int, task: NodeTask, step: Step[NodeOutcome]) -> None:
        best, split, cover, work = step.state
        if step.status is Status.INACCURATE:
            split = Floor()
        elif step.status is not Status.CONVERGED:
            self.limit = self.limit or step.status
        self.leaves[index] = TreeLeaf(task.leaf.path, best, split, task.cutoff)
        self.spent += work
        self._counts.update(step.record)
        self._run.offer(cover)


def last_step(steps: Iterator[Step], clock: Clock) -> Step:
    """Take steps on a worker until they end, or Ctrl-C. A time limit ends them with a proof."""
    with one_blas_thread():
        for step in steps:  # noqa: B007
            if clock.stopped is Status.INTERRUPTED:
                break
    return step


def _solved(solver: NodeSolver, task: NodeTask, clock: Clock) -> Step[NodeOutcome]:
    return last_step(solver.steps(task, clock, is_watched=False), clock)
