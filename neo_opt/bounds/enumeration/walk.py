"""The tree of all feasible covers, and a depth-first walk in it.

Level t·k + c decides whether point t is in cluster c. Clusters are interchangeable, so only covers
whose columns fall in lexicographic order are in the tree. What a branch may cost is not known here:
a caller writes the bounds of both branches of a level, and `advance` says which level comes next.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools
from neo_opt.model.budgets import Budgets
from neo_solvers.tree import Expansion

_LEVEL = np.dtype(
    [
        ("bounds", np.float64, 2),  # of leaving the point out and of taking it; inf once searched
        ("left", np.int64),  # memberships still to place
        ("need", np.int64),  # points still to cover
        ("empty", np.int64),  # clusters without a member
        ("count", np.int64),  # members of this cluster
        ("inside", np.int64),  # the decision
        ("best", np.int64),  # the decision in the best cover found
        ("held", np.bool_),  # whether an earlier cluster has this point
        ("tied", np.bool_),  # whether this cluster so far equals the one before
    ],
    align=True,
)
_TALLY = np.dtype(
    [
        ("n", np.int64),
        ("k", np.int64),
        ("top", np.int64),  # the levels above are fixed
        ("nodes", np.int64),
        ("cutoff", np.float64),
        ("discarded", np.float64),  # the least bound of a branch that was not taken
        ("found", np.bool_),
    ],
    align=True,
)

Levels: TypeAlias = np.ndarray
Tally: TypeAlias = np.record
Dive: TypeAlias = Callable[[Levels, Tally], int]
"""Walks from the level ``tally.top`` for a short while, and returns the last level it bounded."""


class Branch(NamedTuple):
    """The covers that follow `path` above `level`, and there decide `inside`."""

    path: Bools
    level: int
    inside: int


def expand(
    branch: Branch | None, cutoff: float, *, budgets: Budgets, dive: Dive
) -> Expansion[Branch | None, Bools]:
    """Dive into a branch, or into the whole tree, and hand back what is left of it."""
    n, k = budgets.n, budgets.k
    top = 0 if branch is None else branch.level + 1
    levels = np.zeros((n + 1) * k, _LEVEL)
    tally = np.array([(n, k, top, 0, cutoff, np.inf, False)], _TALLY)[0]
    levels[["left", "need", "empty"]][0] = budgets.total, budgets.covered, k
    levels["tied"][1:k] = True
    if branch is not None:
        _follow(levels, k, np.append(branch.path[: branch.level], bool(branch.inside)))

    last = dive(levels, tally)

    path, bounds = levels["inside"] == 1, levels["bounds"][top : last + 1]
    children = [
        (float(bounds[depth, inside]), Branch(path, top + depth, inside))
        for depth, inside in np.argwhere(bounds < tally["cutoff"]).tolist()
    ]
    discarded = bounds[bounds >= tally["cutoff"]].min(initial=tally["discarded"])
    found = None
    if tally["found"]:
        found = float(tally["cutoff"]), levels["best"][: n * k].reshape(n, k) == 1
    return Expansion(children, float(discarded), found, int(tally["nodes"]))


@compiled
def is_allowed(levels: Levels, tally: Tally, level: int, inside: int) -> bool:
    """Whether a decision keeps the clusters in order and the budgets within reach."""
    here = levels[level]
    if inside and here.tied and not levels[level - 1].inside:
        return False
    left, need, empty = _budgets_after(here, inside)
    slots = tally.n * tally.k - level - 1
    coverable = slots // tally.k + (slots % tally.k > 0 and not (inside or here.held))
    return need <= coverable and max(need, empty) <= left <= slots


@compiled
def advance(levels: Levels, tally: Tally, level: int) -> int:
    """Take the best branch left at the deepest level that has one below the cutoff.

    Returns the level under that branch, or -1 if there is none. The bounds at the last level must
    be the objectives themselves.
    """
    last = tally.n * tally.k - 1
    while level >= tally.top:
        bounds = levels[level].bounds
        inside = int(bounds[1] < bounds[0])
        bound = bounds[inside]
        if bound >= tally.cutoff:
            tally.discarded = min(tally.discarded, bound)
            level -= 1
            continue
        bounds[inside] = np.inf
        _decide(levels, tally.k, level, inside)
        if level < last:
            return level + 1
        tally.discarded = min(tally.discarded, bound)
        tally.cutoff, tally.found = bound, True
        for each in range(last + 1):
            levels[each].best = levels[each].inside
    return -1


@compiled
def _follow(levels: Levels, k: int, path: Bools) -> None:
    for level in range(len(path)):
        _decide(levels, k, level, int(path[level]))


@compiled
def _decide(levels: Levels, k: int, level: int, inside: int) -> None:
    here, below, same_cluster = levels[level], levels[level + 1], levels[level + k]
    here.inside = inside
    below.left, below.need, below.empty = _budgets_after(here, inside)
    below.held = (level + 1) % k > 0 and (here.held or inside == 1)
    same_cluster.count = here.count + inside
    same_cluster.tied = here.tied and levels[level - 1].inside == inside


@compiled
def _budgets_after(here: np.record, inside: int) -> tuple[int, int, int]:
    if not inside:
        return here.left, here.need, here.empty
    return here.left - 1, max(here.need - (not here.held), 0), here.empty - (here.count == 0)
