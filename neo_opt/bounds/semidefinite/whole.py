"""The relaxation of a whole problem, whose proofs are certificates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neo_opt._types import Floats
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import Certificate, as_instance
from neo_opt.bounds.counts import Counts
from neo_opt.bounds.leaf import Leaf
from neo_opt.bounds.semidefinite.program import Program, packed
from neo_opt.model.problem import Problem


@dataclass(frozen=True, eq=False)
class WholeProgram(Program):
    """A program with the problem that it relaxes."""

    problem: Problem

    @classmethod
    def of(cls, problem: Problem, cap: float = math.inf) -> WholeProgram:
        constraints = problem.constraints
        counts = Counts.of(problem.budgets, constraints.low, constraints.high)
        return cls(as_instance(problem), constraints, counts, cap, problem)

    def capped(self, objective: float) -> WholeProgram:
        """With a cap on any costs that only covers far above this objective would pay.

        A cluster with two points at a squared distance D costs at least D times half the lesser
        weight. Far points would otherwise swamp the digits of the others.
        """
        cap = 4 * objective * (self.v.max() / self.v.min())
        is_needed = self.problem.graph is None and 0 < 100 * cap < -self.tree.C.entries.min()
        return replace(self, cap=float(cap)) if is_needed else self

    @property
    def has_plain_root(self) -> bool:
        """Whether the fields of a certificate's root can hold all the multipliers of this one."""
        problem = self.problem
        is_free = set(problem.constraints.stated(problem.budgets)) <= {"max_jaccard"}
        is_moderate = 1e-30 < problem.weights.sum() < 1e30
        return is_free and is_moderate and self.cap == math.inf

    def proven_root(self, draft: Leaf, guess: Floats, *, lowering: bool) -> Certificate | None:
        """A certificate of the root's multipliers: in its own fields, or else as one leaf."""
        if not self.has_plain_root:
            leaf = self.proven(draft, guess)
            return None if leaf is None else self.with_leaves(prove.trivial(self.problem), [leaf])
        draft, top, doubt, S = self.spectrum(draft, guess, lowering)
        problem, y = self.problem, draft.cut_multipliers * self.problem.weights.sum()
        N, cuts = S.terms[0], draft.cuts.astype(np.int64)
        claim = prove.draft(
            problem, draft.mu - problem.d, N=N, Q=draft.Q, cuts=cuts, cut_multipliers=y
        )
        return prove.just_above(lambda x: prove.below(problem, claim, "dense", x), top, doubt, S)

    def restart(self, root: Certificate, start: Leaf, *, cuts: bool = True) -> Leaf:
        """The start, with the multipliers of a certificate's root in place of its own."""
        if not isinstance(root.N, np.ndarray):
            return start
        start = replace(start, mu=root.mu + self.problem.d, N=packed(root.N), N_scale=1.0)
        y = root.cut_multipliers / self.problem.weights.sum()
        return replace(start, cuts=root.cuts, cut_multipliers=y) if cuts else start

    def with_leaves(self, root: Certificate, leaves: Sequence[Leaf]) -> Certificate:
        """The certificate of a root and of checked leaves that leave out no cover."""
        bound = max(root.lower_bound, min(leaf.lower_bound for leaf in leaves))
        omitted = ("max_jaccard",) * (self.constraints.max_jaccard < 1)
        return replace(root, lower_bound=bound, leaves=tuple(leaves), cap=self.cap, omitted=omitted)
