"""Notes on a cover that is of little use as a clustering, with constraints that rule it out.

The objective rewards copies of one good cluster and, on a graph, a cluster of nearly everything.
"""

import math

import numpy as np

from neo_opt.model.budgets import Budgets
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem

_NEARLY_ALL = 0.9  # of the points


def degeneracy_notes(problem: Problem, cover: Cover) -> list[str]:
    """A note for each fault. Each ends with the one call that avoids them all."""
    faults: list[tuple[str, dict[str, object]]] = []
    if (copies := cover.k - cover.n_distinct) > 0:
        faults.append((f"{copies:,} cluster(s) are copies of another", _distinct_limits(problem)))
    share = cover.sizes.max(initial=0) / problem.n
    if problem.k > 1 and share >= _NEARLY_ALL:
        size = _size_limit(problem.budgets)
        fault = f"one cluster holds {share:.0%} of the points"
        faults.append((fault, {"max_size": size} if size else {}))
    call = ", ".join(f"{name}={x}" for _, limits in faults for name, x in limits.items())
    cure = f"to avoid that, use solve(problem.constrained({call}))"
    return [
        f"{fault}; {cure if limits else 'only a lower alpha avoids that'}"
        for fault, limits in faults
    ]


def _distinct_limits(problem: Problem) -> dict[str, object]:
    """The cut for distinct clusters is strongest by weight, and with few clusters a point."""
    budgets = problem.budgets
    if (similarity := _jaccard_limit(budgets)) is None:
        return {}
    low, high = problem.constraints.implied_counts(budgets)
    limits: dict[str, object] = {"max_weighted_jaccard": similarity}
    for most in range(max(low.max(), 2), high.max()):
        if np.minimum(high, most).sum() > budgets.total:  # so that a choice is left
            return {"memberships": (int(budgets.covered == budgets.n), most)} | limits
    return limits


def _size_limit(budgets: Budgets) -> float | None:
    """A round share somewhat above the mean size, or None if that is nearly everything."""
    least = math.ceil(budgets.total / budgets.k) / budgets.n
    for share in (math.ceil(20 * least + 2) / 20, math.ceil(100 * least) / 100):
        if share < _NEARLY_ALL:
            return share
    return None


def _jaccard_limit(budgets: Budgets) -> float | None:
    """A limit well above the likeness that the overlap forces, or None if it forces copies."""
    n, k, total = budgets.n, budgets.k, budgets.total
    if total > k * n - (k - 1):  # then two clusters hold every point
        return None
    # Clusters share least when every point lies in equally many.
    count, more = divmod(total, n)
    shared = (n * math.comb(count, 2) + more * count) / max(math.comb(k, 2), 1)
    forced = shared / (2 * total / k - shared)
    return 0.5 if forced < 0.25 else min(math.ceil(50 * (1 + forced)) / 100, 0.99)
