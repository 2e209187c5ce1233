"""The relaxation of a problem or of a group, as all the nodes of a tree share it.

With v = √w scaled to length 1, and G the checker's cost matrix, it is

    minimise ⟨G, X⟩   over X ⪰ 0 with trace X = k,  X ≥ 0,  Xv = v∘f for some counts f in F,

and over the cuts and a node's restrictions. Without those it is (4.2) of Whang (2015), with integer
budgets and f ≤ k.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import checker
from neo_opt._types import Floats, Ints, Members
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import Certificate, Leaf, as_instance, checking
from neo_opt.bounds.counts import Counts, PricedCounts
from neo_opt.checker import APART, AT_LEAST, AT_MOST, PARTLY, WITHIN
from neo_opt.model.constraints import Constraints
from neo_opt.model.problem import Problem
from neo_solvers.eigen import Eigenpairs, lanczos_range


@dataclass(frozen=True, eq=False)
class Program:
    """It makes a start for the splitting from a cover, and proofs from its multipliers.

    Attributes
    ----------
    instance
        The data and the budgets or prices, as the checker takes them.
    constraints
        Those of the root.
    cap : float
        No entry of G is higher.
    """

    instance: checker.Instance
    constraints: Constraints
    cap: float

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached n × n matrices."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def tree(self) -> checker.Tree:
        with checking():
            return checker.Tree(self.instance, self.cap)

    @property
    def v(self) -> Floats:
        return self.instance.v

    @cached_property
    def unit(self) -> float:
        """The splitting divides costs by this, so that single precision can hold them."""
        return self.tree.C.size or 1.0

    @cached_property
    def single_costs(self) -> np.ndarray:
        return self.costs().astype(np.float32)

    def costs(self) -> Floats:
        """G, divided by the unit."""
        return self.tree.C.entries / -self.unit

    def node(self, path: Ints) -> Constraints:
        """The constraints after these decisions, with the bounds that the budgets imply."""
        implied = self.instance.restrictions
        return after(replace(self.constraints, low=implied.low, high=implied.high), path)

    def counts(self, node: Constraints, unit: float = 1.0) -> Counts | PricedCounts:
        """The node's set F, with any prices in this unit."""
        low, high, instance = node.low.astype(float), node.high.astype(float), self.instance
        if instance.prices is None:
            return Counts(low, high, instance.total, instance.covered)
        return PricedCounts(low, high, *(1 / unit * price for price in instance.prices))

    def face(self, node: Constraints) -> sparse.csr_array | None:
        """Orthonormal rows that span the x for which x/v is equal on the pairs together."""
        if len(node.together) == 0:
            return None
        part, v = node.components(), self.v
        entries = v / np.sqrt(np.bincount(part, v * v))[part]
        return sparse.csr_array((entries, (part, np.arange(len(v)))))

    def start(self, members: Members) -> Leaf:
        """The splitting's start at a cover, with a penalty of about the size of S."""
        G, v, inside = self.costs(), self.v, members.toarray()
        V = v[:, None] * inside
        V /= np.linalg.norm(V, axis=0).clip(v.min())
        if self.instance.is_graph:  # a graph's multipliers are small
            mu, N, penalty = np.zeros(len(v)), np.zeros_like(G), _top_eigenvalue(-G) / 2
        else:
            level = _top_eigenvalue(_multipliers_at(G, v, V, 0)[2])
            (mu, N, _), penalty = _multipliers_at(G, v, V, level), 2 * level
        penalty = self.unit * max(abs(penalty), 1e-9)
        return Leaf(mu=self.unit * mu, N=packed(N), N_scale=self.unit, factor=V, penalty=penalty)

    def proven(self, draft: Leaf, guess: Floats) -> Leaf | None:
        """The draft with Q, its ceiling, and the bound that the checker grants."""
        draft, level, error, S = self.spectrum(draft, guess, lowering=True)
        return prove.just_above(lambda x: self.checked(replace(draft, ceiling=x)), level, error, S)

    def checked(self, leaf: Leaf) -> Leaf:
        """The leaf with the bound that the checker grants it as it is."""
        with checking():
            return replace(leaf, lower_bound=self.tree.leaf_bound(vars(leaf)).bound)

    def spectrum(
        self, draft: Leaf, guess: Floats, lowering: bool
    ) -> tuple[Leaf, float, float, checker.DualMatrix]:
        """The draft with the best Q, an estimate of λmax and of its error, and S."""
        node, restrictions = self.node(draft.path), self.instance.restrictions.after(draft.path)
        with checking():
            S = self.tree.leaf_matrix(vars(draft), restrictions)[0]
            matrix = self.tree.on_face(S.dense(), restrictions)
        (values, vectors), error = prove.top_pairs(matrix, guess)
        if not lowering:
            return draft, values[0], error, S
        if (face := self.face(node)) is not None:
            vectors = face.T @ vectors
        pairs = Eigenpairs(values, vectors)
        _, Q = best_lowering(pairs, draft.mu, self.counts(node), self.instance.k)
        level = values[0] - np.sum(Q[:, :1] ** 2)
        return replace(draft, Q=Q if Q.size else None), float(level), error, S


@dataclass(frozen=True, eq=False)
class WholeProgram(Program):
    """The relaxation of a whole problem, whose proofs are certificates."""

    problem: Problem

    @classmethod
    def of(cls, problem: Problem, cap: float = math.inf) -> WholeProgram:
        return cls(as_instance(problem), problem.constraints, cap, problem)

    @classmethod
    def capped(cls, problem: Problem, objective: float) -> WholeProgram:
        """With the `cost_cap` of this objective, if some costs lie far above it."""
        program, cap = cls.of(problem), cost_cap(problem, objective)
        is_needed = problem.graph is None and 0 < 100 * cap < -program.tree.C.entries.min()
        return cls.of(problem, cap) if is_needed else program

    @property
    def has_plain_root(self) -> bool:
        """Whether the fields of a certificate's root can hold all the multipliers of this one."""
        problem = self.problem
        is_free = set(problem.constraints.stated(problem.budgets)) <= {"max_jaccard"}
        is_moderate = 1e-30 < problem.weights.sum() < 1e30
        return is_free and is_moderate and self.cap == math.inf

    def proven_root(self, draft: Leaf, guess: Floats, lowering: bool = True) -> Certificate | None:
        """A certificate of the root's multipliers: in its own fields, or else as one leaf."""
        if not self.has_plain_root:
            leaf = self.proven(draft, guess)
            return None if leaf is None else self.with_leaves(prove.trivial(self.problem), [leaf])
        draft, top, error, S = self.spectrum(draft, guess, lowering)
        problem, y = self.problem, draft.cut_multipliers * self.problem.weights.sum()
        mu, cuts = draft.mu - problem.d, draft.cuts.astype(np.int64)
        claim = prove.draft(problem, mu, N=S.terms[0], Q=draft.Q, cuts=cuts, cut_multipliers=y)
        return prove.just_above(partial(prove.below, problem, claim, "dense"), top, error, S)

    def restart(self, root: Certificate | None, start: Leaf, *, cuts: bool = True) -> Leaf:
        """The start, with the multipliers of a certificate's root in place of its own."""
        if root is None or not isinstance(root.N, np.ndarray):
            return start
        start = replace(start, mu=root.mu + self.problem.d, N=packed(root.N), N_scale=1.0)
        y = root.cut_multipliers / self.problem.weights.sum()
        return replace(start, cuts=root.cuts, cut_multipliers=y) if cuts else start

    def with_leaves(self, root: Certificate, leaves: Sequence[Leaf]) -> Certificate:
        """The certificate of a root and of checked leaves that leave out no cover."""
        bound = max(root.lower_bound, min(leaf.lower_bound for leaf in leaves))
        omitted = ("max_jaccard",) * (self.constraints.max_jaccard < 1)
        return replace(root, lower_bound=bound, leaves=tuple(leaves), cap=self.cap, omitted=omitted)


def cost_cap(problem: Problem, objective: float) -> float:
    """An entry of G that only covers far above this objective would pay.

    A cluster with two points at a squared distance D costs at least D times half the lesser
    weight. Without a cap, far points would swamp the digits of the others.
    """
    roots = np.sqrt(problem.weights)
    return float(4 * objective * (roots.max() / roots.min()))


def after(constraints: Constraints, path: Ints) -> Constraints:
    """The constraints of the node at the end of a path."""
    at_most, at_least, apart, within, partly = (
        path[path[:, 0] == decision, 1:].astype(np.int64)
        for decision in (AT_MOST, AT_LEAST, APART, WITHIN, PARTLY)
    )
    low, high = constraints.low.astype(np.int64), constraints.high.astype(np.int64)
    np.minimum.at(high, *at_most.T)
    np.maximum.at(low, *at_least.T)
    np.maximum.at(low, np.r_[apart[:, 0], partly[:, 1]], 1)
    np.maximum.at(low, partly[:, 0], 2)
    # If j lies in the cluster of i and in no other, the two have the same clusters.
    is_mutual = (low[within[:, 0]] >= 1) & (high[within[:, 1]] <= 1)
    return replace(
        constraints,
        low=low,
        high=high,
        together=np.vstack([constraints.together, within[is_mutual]]),
        apart=np.vstack([constraints.apart, apart]),
        within=within[~is_mutual],
        partly=partly,
    )


def _multipliers_at(G: Floats, v: Floats, V: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """μ, N and S that would show the cover with X = VVᵀ to be optimal, were λmax at this level.

    μ makes each cluster's x an eigenvector of its own block of S, and N clears the other blocks.
    """
    GV, inside = G @ V, V > 0
    each = v[:, None] * (2 * GV - (np.sum(V * GV, axis=0) - level) * V) / (v @ V).clip(v.min())
    counts = inside.sum(axis=1)
    mu = np.where(counts, np.sum(each * inside, axis=1) / counts.clip(1), each.min(axis=1))
    S = np.column_stack([mu / v, v]) @ np.vstack([v, mu / v]) / 2 - G
    N = np.maximum(-S, 0) * (V @ V.T == 0)
    return mu, N, S + N


def _top_eigenvalue(S: Floats) -> float:
    return lanczos_range(S.__matmul__, np.cos(np.arange(len(S)) ** 2.0), 12)[1]


def best_lowering(
    pairs: Eigenpairs, mu: Floats, counts: Counts | PricedCounts, k: int
) -> tuple[float, Floats]:
    """The best bound, less bᵀy, by a Q that lowers the top eigenvalues of S to the next; and Q.

    Errors in the k top eigenvalues then largely cancel, where k λmax would count the worst k times.
    """
    values, vectors = pairs
    values = np.maximum(values, 0) if isinstance(counts, PricedCounts) else values
    squares = vectors[:, : k + 1] ** 2
    bounds = [
        counts.least_cost(mu - squares[:, :rank] @ (values[:rank] - level)) - k * level
        for rank, level in enumerate(values[: k + 2])
    ]
    rank = int(np.argmax(bounds))
    return bounds[rank], vectors[:, :rank] * np.sqrt(values[:rank] - values[rank])


def packed(A: np.ndarray) -> np.ndarray:
    """The rows of the lower triangle, one after another."""
    return A[np.tri(len(A), dtype=bool)]
