"""The relaxation of a problem or of a group, as all the nodes of a tree share it.

With v = √w scaled to length 1, and G the checker's cost matrix, it is

    minimise ⟨G, X⟩   over X ⪰ 0 with trace X = k,  X ≥ 0,  Xv = v∘f for some counts f in F,

and over the cuts and a node's restrictions.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from neo_opt import checker
from neo_opt._types import Floats, Ints, Members
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import checking
from neo_opt.bounds.counts import Counts, PricedCounts
from neo_opt.bounds.decisions import after
from neo_opt.bounds.leaf import Leaf
from neo_opt.model.constraints import Constraints
from neo_solvers.eigen import Eigenpairs, lanczos_range


@dataclass(frozen=True, eq=False)
class Program:
    """It makes a start for the splitting from a cover, and proofs from its multipliers.

    Attributes
    ----------
    instance
        The data, as the checker takes them.
    constraints, root_counts
        The restrictions and the set F at the root.
    cap : float
        No entry of G is higher.
    """

    instance: checker.Instance
    constraints: Constraints
    root_counts: Counts | PricedCounts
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
        low, high = self.root_counts.low.astype(int), self.root_counts.high.astype(int)
        return after(replace(self.constraints, low=low, high=high), path)

    def counts(self, node: Constraints) -> Counts | PricedCounts:
        return replace(self.root_counts, low=node.low.astype(float), high=node.high.astype(float))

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

    def proven(self, draft: Leaf, guess: Floats, *, lowering: bool = True) -> Leaf | None:
        """The draft with Q, its ceiling, and the bound that the checker grants."""
        draft, top, doubt, S = self.spectrum(draft, guess, lowering)

        def check(ceiling: float) -> Leaf:
            return self.checked(replace(draft, ceiling=ceiling))

        return prove.just_above(check, top, doubt, S)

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
        (values, vectors), doubt = prove.top_pairs(matrix, guess)
        if not lowering:
            return draft, values[0], doubt, S
        if (face := self.face(node)) is not None:
            vectors = face.T @ vectors
        pairs = Eigenpairs(values, vectors)
        _, Q = best_lowering(pairs, draft.mu, self.counts(node), self.instance.k)
        level = values[0] - np.sum(Q[:, :1] ** 2)
        return replace(draft, Q=Q if Q.size else None), float(level), doubt, S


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
