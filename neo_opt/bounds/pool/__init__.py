"""The best covers of a problem, and a proof that none is missing, from one tree.

It is the `Tree` of branch and cut, whose cutoff is the threshold of the pool. A node that holds a
cover below that cannot close by its bound. So `branching` splits it down to a few covers, which
`node` then lists. `moves` finds covers near a good one, so that the threshold is tight early.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from scipy import sparse

from neo_opt._parallel import one_blas_thread, open_workers
from neo_opt._types import Members
from neo_opt.bounds.branch_and_cut.node import SemidefiniteSolver
from neo_opt.bounds.checking import Checked, check, checking
from neo_opt.bounds.pool.moves import Moves
from neo_opt.bounds.pool.node import Found, PoolSolver
from neo_opt.bounds.run import BoundRun, ideal
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.tree import NodeSolver, Tree
from neo_opt.checker import Branch, Node, Only, Path, Proof, leaves, signature
from neo_opt.errors import CertificateError
from neo_opt.method import Context
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

_BATCH = 8
_EXPLORED = 200  # covers whose neighbours are tried before the tree, which gives a bound, starts
_TRIED = 60  # neighbours of each


class PoolRun(BoundRun):
    """A run that keeps every cover that it meets, and whose cutoff is the pool's threshold.

    Attributes
    ----------
    ranked : list of Found
        The best first.
    """

    def __init__(
        self, problem: Problem, context: Context, size: int | None, within: float | None
    ) -> None:
        super().__init__(problem, context)
        self.size, self.within = size, within
        self.ranked: list[Found] = []
        self._tree: Tree | None = None
        self._start = self.certificate.proof
        self._seen: set[tuple[bytes, ...]] = set()
        self._explored: set[tuple[bytes, ...]] = set()
        self._held: dict[Only, set[tuple[bytes, ...]]] = {}  # by the leaf that tries them
        for cover in context.covers:
            self.offer(problem.members(cover))

    @property
    def best(self) -> list[Found]:
        """The covers that are asked for, of those that are known."""
        count = bisect.bisect_right(self.ranked, self._reach(), key=lambda x: x.objective)
        return self.ranked[: min(count, self.size or count)]

    @property
    def objective(self) -> float:
        """The threshold: no cover that is this bad is asked for."""
        if len(best := self.best) == self.size:
            return super().cutoff(objective=best[-1].objective)
        return self._reach()

    @property
    def nodes(self) -> int:
        return 0 if self._tree is None else self._tree.nodes

    def cutoff(self, tol: float | None = None, objective: float | None = None) -> float:
        """The threshold, which has its tolerance in it already."""
        return min(self.objective, math.inf if objective is None else objective)

    def offer(self, members: Members | None) -> None:
        """Keep memberships if they are feasible and new."""
        if members is None or (name := signature(members)) in self._seen:
            return
        problem = self.problem
        if not (problem.budgets.violations(members) or problem.constraints.violations(members)):
            found = Found.of(problem, members)
            bisect.insort(self.ranked, found, key=lambda x: x.objective)
            if self.ranked[0] is found:
                super().offer(members)
        self._seen.add(name)

    def resume(self, proof: Proof) -> None:
        """Start from the tree of another pool, if it holds for this problem."""
        with suppress(CertificateError):
            self._checked(proof)
            self._start = proof

    def grow(self) -> Generator[Step[None]]:
        """Until the threshold is proven, or no leaf can be split, or time is up."""
        with one_blas_thread():
            program = Program.capped(self.root.instance, self.objective)
            for _ in islice(self._explore(Moves(program)), _EXPLORED):
                yield self._step()
            program = Program.capped(self.root.instance, self.objective)
            relaxation = SemidefiniteSolver(
                self.problem, program, self.first_members(), self.given()
            )
            solver: NodeSolver = PoolSolver(relaxation, tuple(self.best), self.context.tol)
            with open_workers(self.context.executor, solver) as workers:
                self._tree = tree = Tree(self, workers, math.inf, _BATCH, self._start)
                for _ in tree.grow(math.inf, math.inf):
                    for leaf in tree.leaves:
                        self._list(leaf.best.proof, leaf.path)
                    yield self._step()
                    for _ in islice(self._explore(Moves(program)), _BATCH):
                        yield self._step()
        yield self._step(self.clock.stopped or tree.limit or Status.CONVERGED)

    def proven(self) -> tuple[Checked, list[Found]]:
        """The proof so far, with its bound on all but the `best`; and the others that it lists."""
        proof = self._start
        if self._tree is not None:
            with checking():
                proof = Branch.of([(leaf.best.proof, leaf.path) for leaf in self._tree.leaves])
        bound = self._checked(proof).bound
        held = set().union(*(self._held[x] for x, _ in leaves(proof) if isinstance(x, Only)))
        others = [x for x in self.ranked[len(self.best) :] if x.signature in held]
        if others:
            least = others[0].objective - self._rounding(others[0].objective)
            bound = min(bound, max(least, self.problem.floor))
        return Checked(proof, bound), others

    def _checked(self, proof: Proof) -> Checked:
        """The excluded covers only grow, so the receipts stay true under the instance's name."""
        with checking():
            for leaf, path in leaves(proof):
                self._list(leaf, path)
        excluded = frozenset().union(*self._held.values())
        self.root = Node(replace(self.root.instance, excluded=excluded))
        return check(proof, self.root)

    def _list(self, leaf: Proof, path: Path) -> None:
        """Keep the covers of a leaf that is closed by trying them all."""
        if isinstance(leaf, Only) and leaf not in self._held:
            covers = list(Node(self.root.instance, path).covers(leaf.order))
            for U in covers:
                self.offer(sparse.csr_array(U))
            self._held[leaf] = set(map(signature, covers))

    def _explore(self, moves: Moves) -> Generator[None]:
        """Try the neighbours of the best cover that has not had its turn, and so on."""
        while found := next((x for x in self.best if x.signature not in self._explored), None):
            self._explored.add(found.signature)
            for rise, U in islice(moves.neighbours(found.U), _TRIED):
                if found.objective + rise > self.objective:
                    break
                self.offer(sparse.csr_array(U))
            yield

    def _reach(self) -> float:
        """The highest objective that is `within` of the best, with room for rounding."""
        if self.within is None or not self.ranked:
            return math.inf
        best = self.ranked[0].objective
        reach = best + self.within * abs(best - ideal(self.problem))
        return reach + 4 * self._rounding(reach)

    def _rounding(self, objective: float) -> float:
        """How far rounding may have moved an objective."""
        return 1e-12 * abs(objective - ideal(self.problem)) + math.ulp(objective)

    def _step(self, status: Status | None = None) -> Step[None]:
        bound = self.certificate.lower_bound if self._tree is None else self._tree.lower_bound
        figures = {"covers": len(self.best), "threshold": self.objective, "lower_bound": bound}
        return Step(None, figures | {"nodes": self.nodes}, status)
