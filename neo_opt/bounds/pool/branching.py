"""How a node is split around a cover that it holds: by a chain of decisions, as Lawler (1972) does.

Each decision has one child that agrees with the cover, and the chain goes on in that one. A point
is fixed by its count, and by a pair with an anchor in each of its clusters. The surest points come
first, so the good covers share most of the chain, and the other children soon close by their bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, islice, permutations

import numpy as np

from neo_opt._types import Floats, Ints
from neo_opt.checker import (
    SHARES_NONE,
    Branch,
    CountBranch,
    Floor,
    Node,
    PairBranch,
    Path,
    Proof,
    Restrictions,
    Rule,
)

FEW_COVERS = 32
"""So many are listed sooner than a relaxation is solved, and take less room than its proof."""
_LONGEST = 48  # chain in one split; a run that is cut short has to check its unsolved children


def chain(node: Node, U: np.ndarray, certainty: Floats) -> Proof:
    """A tree of `Floor`s with one leaf around U; a lone `Floor` if all is decided."""
    order = np.argsort(-certainty, kind="stable")
    degrees, counts = pair_counts(node), U.sum(axis=1)
    # A point in no other cluster is the best anchor, and one that has served already stays.
    ranked = np.lexsort((-certainty, -degrees.clip(max=2), counts))
    anchors = ranked[U[ranked].argmax(axis=0)].tolist()

    def rules(points: list[int]) -> Iterator[CountBranch | PairBranch]:
        for i in points:
            yield from (CountBranch(i, c) for c in (int(counts[i]), int(counts[i]) - 1) if c >= 0)
            for a in (anchors[c] for c in np.flatnonzero(U[i]) if anchors[c] != i):
                yield PairBranch(i, a) if counts[i] == 1 else PairBranch(a, i)

    points = [*anchors, *(i for i in order.tolist() if i not in anchors)]
    sure = max(len(points) - doubtful_points(node), 0)
    between = [PairBranch(a, b) for a, b in combinations(dict.fromkeys(anchors), 2)]
    steps = list(islice(_undecided(node, U, [*rules(points[:sure]), *between]), _LONGEST))
    if not steps:
        every = (PairBranch(i, j) for i, j in permutations(points, 2))
        steps = list(islice(_undecided(node, U, [*rules(points[sure:]), *every]), 1))
    tree: Proof = Floor()
    for rule, child in reversed(steps):
        tree = Branch(rule, tuple(tree if c == child else Floor() for c in range(rule.parts)))
    return tree


def doubtful_points(node: Node) -> int:
    """How many points may be left free, for the node to have few covers."""
    instance = node.instance
    choices = instance.k + (instance.total > instance.covered) + (instance.covered < instance.n)
    return int(math.log(FEW_COVERS, max(choices, 2)))


def pair_counts(node: Node) -> Ints:
    """For each point, the number of the node's pairs that it is in."""
    ends = np.array([*node.restrictions.pairs], int).reshape(-1, 3)[:, 1:]
    return np.bincount(ends.ravel(), minlength=node.instance.n)


def holds(path: Path, U: np.ndarray) -> bool:
    """Whether a cover makes the decisions of a path."""
    return all(_child(rule, U) == child for rule, child in reversed(path))


def _child(rule: Rule, U: np.ndarray) -> int:
    """The part in which a cover lies."""
    if isinstance(rule, CountBranch):
        return int(U[rule.point].sum() > rule.count)
    assert isinstance(rule, PairBranch)
    shared = U[rule.other, U[rule.point]]
    return 1 if shared.all() else 2 if shared.any() else 0


def _undecided(node: Node, U: np.ndarray, rules: list[CountBranch | PairBranch]) -> Iterator:
    """Each rule that the node and the rules before it leave open, with the cover's child."""
    r = node.restrictions
    for rule in rules:
        if _is_open(rule, r):
            yield rule, (child := _child(rule, U))
            r = rule.restrict(r, child, node.instance)


def _is_open(rule: CountBranch | PairBranch, r: Restrictions) -> bool:
    if isinstance(rule, CountBranch):
        return bool(r.low[rule.point] <= rule.count < r.high[rule.point])
    i, j = rule.point, rule.other
    is_decided = any((kind, i, j) in r.pairs for kind in range(4)) or (SHARES_NONE, j, i) in r.pairs
    return not (is_decided or {(i, j), (j, i)} & r.together or 0 in (r.high[i], r.high[j]))
