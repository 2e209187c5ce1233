"""The tree of all feasible covers, and the moves of a depth-first search in it.

Level t·k + c decides whether point t is in cluster c. Clusters are interchangeable, so only covers
whose columns fall in lexicographic order are in the tree. What a branch may cost is not known here:
a caller writes the bounds of both branches of a level, and `advance` says which level comes next.
Sizes, links, loads and shares are left to those bounds, which are infinite where one is broken.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from neo_opt._compiled import inlined
from neo_opt._types import Bools, Floats, Ints
from neo_opt.checker import WIDENING
from neo_opt.model.budgets import Budgets
from neo_opt.model.constraints import Constraints

_LEVEL = np.dtype(
    [
        ("bounds", np.float64, 2),  # of leaving the point out and of taking it; inf once searched
        ("left", np.int64),  # memberships still to place
        ("need", np.int64),  # points still to cover
        ("count", np.int64),  # members of this cluster
        ("held", np.int64),  # earlier clusters that have this point
        ("row", np.int64),  # of this cluster's table
        ("inside", np.int64),  # the decision
        ("best", np.int64),  # the decision in the best cover found
        ("tied", np.bool_),  # whether this cluster so far equals the one before
    ],
    align=True,
)
_DIVE = np.dtype(
    [
        ("n", np.int64),
        ("k", np.int64),
        ("top", np.int64),  # the levels above are fixed
        ("nodes", np.int64),
        ("work", np.int64),
        ("cutoff", np.float64),
        ("discarded", np.float64),  # the least bound of a branch that was not taken
        ("found", np.bool_),
    ],
    align=True,
)

Levels: TypeAlias = np.ndarray
Dive: TypeAlias = np.record


class Rules(NamedTuple):
    """The constraints, by place in the order. Rounding errs towards allowing a cover."""

    low: Ints  # [t]: the fewest memberships of the points from t on
    high: Ints  # and the most
    excluded: Bools  # [i, j, a, b]: whether no cluster decides a for i and b for j
    has_pairs: bool
    loads: Floats  # [row, t]: the a of each aᵀu ≤ b, lowered
    least_loads: Floats  # [row, t, j]: its least sum over j points from t on
    max_loads: Floats  # [row]: its b
    measures: Floats  # [limit, t]: the weights by which each Jaccard limit measures
    most_measures: Floats  # [limit, t, j]
    max_jaccards: Floats

    @classmethod
    def of(cls, given: Constraints, budgets: Budgets, order: Ints, error: float) -> Rules:
        """The rules for points that are decided in this order, where sums err by this share."""
        excluded = np.zeros((budgets.n, budgets.n, 2, 2), bool)
        for pairs, a, b in [
            (given.apart, 1, 1),
            (given.together, 1, 0),
            (given.together, 0, 1),
            (given.within, 1, 0),
        ]:
            i, j = np.argsort(order)[pairs].T
            excluded[i, j, a, b] = excluded[j, i, b, a] = True
        low, high = (
            np.append(np.cumsum(counts[order[::-1]])[::-1], 0)
            for counts in given.implied_counts(budgets)
        )
        rows = [(a - error * abs(a), b) for _, a, b in given.linear_rows()]
        limits = [(np.ones(budgets.n), given.max_jaccard)] * (given.max_jaccard < 1)
        if given.max_weighted_jaccard < 1:
            limits.append((given.weights, given.max_weighted_jaccard * (1 + WIDENING + error)))
        loads, measures = _stacked(rows, order, 1), _stacked(limits, order, -1)
        return cls(low, high, excluded, bool(excluded.any()), *loads, *measures)


def _stacked(rows: list[tuple[Floats, float]], order: Ints, sign: int) -> tuple[Floats, ...]:
    """The values in order, their least sums or with the sign −1 their greatest, and the limits."""
    n = len(order)
    values = np.array([a[order] for a, _ in rows], float).reshape(-1, n)
    sums = np.array([sign * least_sums(sign * a) for a in values]).reshape(-1, n + 1, n + 1)
    return values, sums, np.array([limit for _, limit in rows], float)


def least_sums(values: Floats) -> Floats:
    """[t, j]: the least sum of j of the values from t on; infinite if there are fewer."""
    n = len(values)
    later = np.where(np.arange(n) >= np.arange(n + 1)[:, None], values, np.inf)
    return np.hstack([np.zeros((n + 1, 1)), np.sort(later, axis=1).cumsum(axis=1)])


def start(budgets: Budgets, path: Bools, cutoff: float) -> tuple[Levels, Dive]:
    """The levels and the record of a dive into the branch that these decisions lead to."""
    n, k = budgets.n, budgets.k
    levels = np.zeros((n + 1) * k, _LEVEL)
    levels[["left", "need"]][0] = budgets.total, budgets.covered
    levels["tied"][1:k] = True
    levels["inside"][: len(path)] = path
    return levels, np.array([(n, k, len(path), 0, 0, cutoff, np.inf, False)], _DIVE)[0]


@inlined
def is_allowed(rules: Rules, levels: Levels, dive: Dive, level: int, inside: int) -> bool:
    """Whether a decision keeps the clusters in order, and budgets and counts within reach."""
    here, k = levels[level], dive.k
    if inside and here.tied and not levels[level - 1].inside:
        return False
    point, later = level // k, k - 1 - level % k
    left, held = here.left - inside, here.held + inside
    # The further clusters that this point must join, and that it may.
    fewest = max(rules.low[point] - rules.low[point + 1] - held, 0)
    most = min(rules.high[point] - rules.high[point + 1] - held, later)
    if fewest > most or not fewest + rules.low[point + 1] <= left <= most + rules.high[point + 1]:
        return False
    if need_after(here, inside) > min(left, dive.n - point - 1 + (most > 0 and held == 0)):
        return False
    for limit in range(len(rules.max_jaccards)):
        # The points that may yet join a union.
        spare = rules.most_measures[limit, point + 1, min(left, dive.n - point - 1)]
        for other in range(1, k - later):
            shared, union = 0.0, spare
            for earlier in range(point + 1):
                place, weight = level - (point - earlier) * k, rules.measures[limit, earlier]
                ours = inside if place == level else levels[place].inside
                shared += weight * (ours & levels[place - other].inside)
                union += weight * (ours | levels[place - other].inside)
            if shared > 0 and shared / union > rules.max_jaccards[limit]:
                return False
    return True


@inlined
def exclude(rules: Rules, members: Bools, point: int, table: Floats) -> None:
    """Make a cluster's table infinite at the sizes at which it must break a link or a load."""
    for earlier in range(point if rules.has_pairs else 0):
        if rules.excluded[point, earlier, int(members[point]), int(members[earlier])]:
            for size in range(len(table)):
                table[size] = np.inf
    for row in range(len(rules.max_loads)):
        count, load = 0, 0.0
        for earlier in range(point + 1):
            count += members[earlier]
            load += members[earlier] * rules.loads[row, earlier]
        for size in range(count, len(table)):
            if load + rules.least_loads[row, point + 1, size - count] > rules.max_loads[row]:
                table[size] = np.inf


@inlined
def advance(levels: Levels, dive: Dive, level: int) -> int:
    """Choose the best branch left at the deepest level that has one below the cutoff.

    Returns that level, or -1 if there is none. The bounds at the last level must be the objectives
    themselves, but for rounding.
    """
    last = dive.n * dive.k - 1
    while level >= dive.top:
        here = levels[level]
        inside = int(here.bounds[1] < here.bounds[0])
        bound = here.bounds[inside]
        if bound >= dive.cutoff:
            dive.discarded = min(dive.discarded, bound)
            level -= 1
            continue
        here.bounds[inside], here.inside = np.inf, inside
        if level < last:
            return level
        dive.cutoff, dive.found = bound, True
        for each in range(last + 1):
            levels[each].best = levels[each].inside
    return -1


@inlined
def descend(levels: Levels, k: int, level: int) -> None:
    """Pass the decision of a level on to the next level, and to the next of the same cluster."""
    here, below, same_cluster = levels[level], levels[level + 1], levels[level + k]
    below.left, below.need = here.left - here.inside, need_after(here, here.inside)
    below.held = here.held + here.inside if (level + 1) % k else 0
    same_cluster.count = here.count + here.inside
    same_cluster.tied = here.tied and levels[level - 1].inside == here.inside


@inlined
def need_after(here: np.record, inside: int) -> int:
    """The points that are still to be covered after a decision."""
    return here.need - (inside == 1 and here.held == 0 and here.need > 0)
